# Each alert means that somebody has something to do, and its runbook says what.
groups:
  - name: firstk
    rules:
      - alert: ServerDown
        expr: up{job="firstk"} == 0
        for: 1m
        annotations:
          summary: "The server at {{ $labels.instance }} does not answer, or refuses Prometheus's token."
          runbook: docs/troubleshoot.md#the-server-is-down

      # A server that restarts forgets its streams, so a camera that was live in the last day counts too.
      - alert: CameraDown
        expr: |
          (
            max by (stream) (firstk_stream_up) or max by (stream) (max_over_time(firstk_stream_up[1d])) == 1
          )
          unless max by (stream) (firstk_stream_up) == 1
          and on () max(up{job="firstk"}) == 1
        for: 5m
        annotations:
          summary: "No picture has come from {{ $labels.stream }} for 5 minutes."
          runbook: docs/troubleshoot.md#a-camera-is-down

      - alert: PictureLate
        expr: histogram_quantile(0.5, sum by (stream, le) (rate(firstk_stream_frame_delay_seconds_bucket[5m]))) > 2.5
        for: 10m
        annotations:
          summary: "Half of the frames of {{ $labels.stream }} are more than 2.5 s late."
          runbook: docs/troubleshoot.md#the-picture-is-late

      - alert: ServerOverloaded
        expr: |
          sum by (instance) (rate(firstk_stream_dropped_frames_total{reason="overload"}[5m]))
          / sum by (instance) (rate(firstk_stream_frames_total{outcome=~"complete|partial"}[5m])) > 0.05
        for: 10m
        annotations:
          summary: "The server at {{ $labels.instance }} has no time for {{ $value | humanizePercentage }} of frames."
          runbook: docs/troubleshoot.md#the-server-is-overloaded

      - alert: LimitReached
        expr: increase(firstk_refusals_total{reason=~"streams|viewers|picture_size|half_open"}[5m]) > 0
        for: 10m
        annotations:
          summary: "The server at {{ $labels.instance }} keeps refusing for its limit on {{ $labels.reason }}."
          runbook: docs/troubleshoot.md#a-limit-is-reached

      # A disk on the edge takes a little now and then, so any failure in the window counts.
      - alert: RecordingStopped
        expr: min_over_time(firstk_recording_up[2m]) == 0
        for: 3m
        annotations:
          summary: "The server at {{ $labels.instance }} cannot write its recordings."
          runbook: docs/troubleshoot.md#recording-has-stopped

      - alert: ModelFailing
        expr: firstk_model_up == 0 and on (instance, stream) firstk_stream_up == 1
        for: 5m
        annotations:
          summary: "The model {{ $labels.model }} fails or hangs on {{ $labels.stream }}."
          runbook: docs/models.md#when-a-model-is-slow-or-fails

      - alert: EventsUndelivered
        expr: firstk_notifier_up == 0
        for: 5m
        annotations:
          summary: "The server at {{ $labels.instance }} cannot deliver detections by {{ $labels.to }}."
          runbook: docs/models.md#when-events-are-not-delivered

      - alert: RedisDown
        expr: firstk_cluster_redis_up == 0
        for: 1m
        annotations:
          summary: "The node at {{ $labels.instance }} cannot use Redis, and lets nobody new in."
          runbook: docs/cluster.md#when-something-fails
