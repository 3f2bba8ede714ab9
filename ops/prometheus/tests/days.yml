# The rules that take hours or days. The clock starts at 0.
rule_files: [../rules/system.yml]
evaluation_interval: 1h

tests:
  - name: a source is silent 14 hours after its last frame, or after the start
    interval: 1h
    input_series:
      - {series: 'up{job="sunstream", instance="a"}', values: 1x30}
      - {series: 'process_start_time_seconds{instance="a"}', values: 3600x30}
      - {series: 'sunstream_source_last_frame_timestamp_seconds{instance="a", source="never"}', values: 0x30}
      - {series: 'sunstream_source_last_frame_timestamp_seconds{instance="a", source="once"}', values: 0x4 18000x30}
      - {series: 'sunstream_source_last_frame_timestamp_seconds{instance="a", source="often"}', values: 0+3600x30}
      - {series: 'sunstream_source_last_frame_timestamp_seconds{instance="a", source="files"}', values: 3600x30}
    promql_expr_test:
      - {expr: &firing 'sum by (alertname, satellite, source) (ALERTS{alertstate="firing"})', eval_time: 15h}
      - expr: *firing
        eval_time: 16h
        exp_samples: [&never {labels: '{alertname="SunstreamSourceSilent", source="never"}', value: 1}]
      - expr: *firing
        eval_time: 20h
        exp_samples: [*never, {labels: '{alertname="SunstreamSourceSilent", source="once"}', value: 1}]

  - name: a radiometer is missed after hours, a diffuser monitor after weeks, and one never heard is not
    interval: 1h
    input_series:
      - {series: 'up{job="sunstream"}', values: 1x750}
      - {series: 'sunstream_last_message_timestamp_seconds{satellite="radiometer"}', values: 1x750}
      - {series: 'sunstream_tsi_timestamp_seconds{satellite="radiometer", channel="1"}', values: 1x750}
      - {series: 'sunstream_last_message_timestamp_seconds{satellite="diffuser"}', values: 1x750}
      - {series: 'sunstream_last_message_timestamp_seconds{satellite="unheard"}', values: 0x750}
    promql_expr_test:
      - {expr: *firing, eval_time: 14h}
      - expr: *firing
        eval_time: 15h
        exp_samples: [&radiometer {labels: '{alertname="SunstreamSatelliteSilent", satellite="radiometer"}', value: 1}]
      - {expr: *firing, eval_time: 29d, exp_samples: [*radiometer]}
      - expr: *firing
        eval_time: 31d
        exp_samples: [*radiometer, {labels: '{alertname="SunstreamSatelliteSilent", satellite="diffuser"}', value: 1}]

  - name: one channel that sees the Sun is enough
    interval: 1h
    input_series:
      - {series: 'up{job="sunstream"}', values: 1x30}
      - {series: 'sunstream_last_message_timestamp_seconds{satellite="blind"}', values: 0+3600x30}
      - {series: 'sunstream_tsi_timestamp_seconds{satellite="blind", channel="1"}', values: 1x30}
      - {series: 'sunstream_last_message_timestamp_seconds{satellite="well"}', values: 0+3600x30}
      - {series: 'sunstream_tsi_timestamp_seconds{satellite="well", channel="1"}', values: 1x30}
      - {series: 'sunstream_tsi_timestamp_seconds{satellite="well", channel="2"}', values: 0+3600x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 23h}
      - expr: *firing
        eval_time: 26h
        exp_samples: [{labels: '{alertname="SunstreamNoGoodIrradiance", satellite="blind"}', value: 1}]
