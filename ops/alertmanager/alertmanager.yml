# As shipped, alerts show on Alertmanager's page and go no further. Give `pager` and `operators` an address.
route:
  receiver: operators
  group_by: [alertname, satellite]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 24h # an instrument's episode lasts for days
  routes:
    - matchers: ['severity="critical"']
      receiver: pager
      repeat_interval: 4h
    - matchers: ['severity="info"']
      receiver: nobody

receivers:
  - name: pager
    # webhook_configs:
    #   - url: https://pager.example.org/hook
  - name: operators
    # webhook_configs:
    #   - url: https://chat.example.org/hook
  - name: nobody
