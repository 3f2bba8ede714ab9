"""A metric from its name, its help and its samples: one number, or pairs of labels and a number."""

from collections.abc import Iterable, Mapping

from prometheus_client import Metric

Labels = Mapping[str, object]
MetricValues = float | Iterable[tuple[Labels, float | None]]  # None leaves the series out


def counter(name: str, text: str, samples: MetricValues) -> Metric:
    return _filled(Metric(f"sunstream_{name}", text, "counter"), "_total", samples)


def gauge(name: str, text: str, samples: MetricValues) -> Metric:
    return _filled(Metric(f"sunstream_{name}", text, "gauge"), "", samples)


def _filled(metric: Metric, suffix: str, samples: MetricValues) -> Metric:
    if not isinstance(samples, Iterable):
        samples = [({}, samples)]
    for labels, value in samples:
        if value is not None:
            # A file's name may be any bytes.
            texts = {key: str(each).encode(errors="replace").decode() for key, each in labels.items()}
            metric.add_sample(metric.name + suffix, texts, float(value))
    return metric
