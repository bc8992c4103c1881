# For `promtool test rules`. Each alert fires when it should, and not for what merely looks like it.
rule_files:
  - ../../deploy/prometheus/alerts.yml

tests:
  - name: a dead server is one alert, and not one for each camera
    interval: 1m
    input_series:
      - { series: 'up{job="firstk", instance="ingest:8080"}', values: 1x4 0x20 }
      - { series: 'firstk_stream_up{stream="porch"}', values: 1x4 stale }
    promql_expr_test:
      - &quiet { expr: 'ALERTS{alertstate="firing"}', eval_time: 5m }
      - &firing
        expr: count by (alertname, stream, reason) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{ labels: '{alertname="ServerDown"}', value: 1 }]

  - name: a camera is down when it stays silent, is forgotten, or never gets through
    interval: 1m
    input_series:
      - { series: 'up{job="firstk", instance="ingest:8080"}', values: 1x1500 }
      - { series: 'firstk_stream_up{stream="silent"}', values: 1x4 0x20 stale }
      - { series: 'firstk_stream_up{stream="forgotten"}', values: 1x4 stale }
      - { series: 'firstk_stream_up{stream="blocked"}', values: 0x24 stale }
      - { series: 'firstk_stream_up{stream="tunnel"}', values: 1x16 0x3 1x1480 }
    promql_expr_test:
      - <<: *firing
        exp_samples:
          - { labels: '{alertname="CameraDown", stream="silent"}', value: 1 }
          - { labels: '{alertname="CameraDown", stream="forgotten"}', value: 1 }
          - { labels: '{alertname="CameraDown", stream="blocked"}', value: 1 }
      - { <<: *quiet, eval_time: 24h30m }

  - name: a picture is late when most frames are, and not when a few stall
    interval: 1m
    input_series:
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="late", le="2.5"}', values: 0+100x20 }
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="late", le="5.0"}', values: 0+600x20 }
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="late", le="+Inf"}', values: 0+600x20 }
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="stalls", le="2.5"}', values: 0+500x20 }
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="stalls", le="5.0"}', values: 0+600x20 }
      - { series: 'firstk_stream_frame_delay_seconds_bucket{stream="stalls", le="+Inf"}', values: 0+600x20 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="PictureLate", stream="late"}', value: 1 }] }

  - name: a server is overloaded when it drops frames for want of time
    interval: 1m
    input_series:
      - { series: 'firstk_stream_frames_total{instance="busy", outcome="complete"}', values: 0+600x20 }
      - { series: 'firstk_stream_dropped_frames_total{instance="busy", reason="overload"}', values: 0+60x20 }
      - { series: 'firstk_stream_frames_total{instance="calm", outcome="complete"}', values: 0+600x20 }
      - { series: 'firstk_stream_dropped_frames_total{instance="calm", reason="overload"}', values: 0+6x20 }
      - { series: 'firstk_stream_dropped_frames_total{instance="calm", reason="damaged"}', values: 0+60x20 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="ServerOverloaded"}', value: 1 }] }

  - name: a limit is reached when refusals go on, and a stranger's wrong tokens are no alert
    interval: 1m
    input_series:
      - { series: 'firstk_refusals_total{reason="streams"}', values: 0+20x20 }
      - { series: 'firstk_refusals_total{reason="viewers"}', values: 0x16 9x3 }
      - { series: 'firstk_refusals_total{reason="token"}', values: 0+20x20 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="LimitReached", reason="streams"}', value: 1 }] }

  - name: recording has stopped when the disk keeps failing, and not when it failed once
    interval: 1m
    input_series:
      - { series: 'firstk_recording_up{instance="full"}', values: 1x14 0 1 0 1 0 0 }
      - { series: 'firstk_recording_up{instance="hiccup"}', values: 1x17 0 1 1 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="RecordingStopped"}', value: 1 }] }

  - name: a model is failing when it does so on a stream that is live
    interval: 1m
    input_series:
      - { series: 'firstk_stream_up{stream="porch"}', values: 1x20 }
      - { series: 'firstk_model_up{stream="porch", model="faces"}', values: 1x4 0x16 }
      - { series: 'firstk_model_up{stream="gone", model="faces"}', values: 0x20 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="ModelFailing", stream="porch"}', value: 1 }] }

  - name: events are undelivered when that goes on, and not while a broker restarts
    interval: 1m
    input_series:
      - { series: 'firstk_notifier_up{to="webhook"}', values: 1x4 0x16 }
      - { series: 'firstk_notifier_up{to="mqtt"}', values: 1x18 0 0 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="EventsUndelivered"}', value: 1 }] }

  - name: Redis is down when that goes on, and not while it restarts
    interval: 1m
    input_series:
      - { series: 'firstk_cluster_redis_up{instance="cut-off"}', values: 1x4 0x16 }
      - { series: 'firstk_cluster_redis_up{instance="restarted"}', values: 1x19 0 }
    promql_expr_test:
      - *quiet
      - { <<: *firing, exp_samples: [{ labels: '{alertname="RedisDown"}', value: 1 }] }
