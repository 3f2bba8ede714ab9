"""The log on Apache Kafka. `settings` is light; `log`, and all that it uses, imports aiokafka."""
