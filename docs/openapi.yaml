openapi: 3.1.0
info:
  title: firstk
  version: "1"
  description: |
    The HTTP API of `firstk serve`. Later releases may add routes and fields, and keep these.

    `x-right` is the right that a token needs: `view`, `publish` (for the stream in the path) or `admin`,
    which includes the others. Times ending in `_s` are seconds; moments count them from 1970.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://127.0.0.1:8080
security:
  - bearer: []
  - basic: []

paths:
  /healthz:
    get:
      operationId: health
      summary: Whether the server runs
      security: []
      responses:
        "200":
          description: It does.
          content:
            application/json:
              schema: { type: object, required: [status], properties: { status: { const: ok } } }

  /metrics:
    get:
      operationId: metrics
      summary: Prometheus metrics
      x-right: view
      responses:
        "200": { description: "OpenMetrics instead, if `Accept` asks for it.", content: { text/plain: {} } }
        default: { $ref: "#/components/responses/Refusal" }

  /:
    get:
      operationId: player
      summary: The player
      x-right: view
      responses:
        "200": { description: The page., content: { text/html: {} } }
        "401": { description: The sign-in page., content: { text/html: {} } }
        "503": { description: A page that waits until tokens can be checked., content: { text/html: {} } }
        default: { $ref: "#/components/responses/Refusal" }

  /static/{path}:
    parameters:
      - { name: path, in: path, required: true, schema: { type: string }, example: logo.svg }
    get:
      operationId: playerFile
      summary: One of the player's files, which change between releases
      x-right: view
      responses:
        "200": { description: The file., content: { "*/*": {} } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/session:
    get:
      operationId: describeSession
      summary: Who is asking
      x-right: view
      responses:
        "200": { $ref: "#/components/responses/Session" }
        default: { $ref: "#/components/responses/Refusal" }
    post:
      operationId: signIn
      summary: Trade the token for a cookie
      description: For 30 days the cookie stands for the token on every route but this one and `publish`.
      x-right: view
      responses:
        "200": { $ref: "#/components/responses/Session" }
        default: { $ref: "#/components/responses/Refusal" }
    delete:
      operationId: signOut
      summary: Have the browser delete its cookie
      x-right: view
      responses:
        "200": { $ref: "#/components/responses/Session" }
        default: { $ref: "#/components/responses/Refusal" }

  /api/tokens:
    post:
      operationId: createToken
      summary: Make a token
      x-right: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [name, right]
              properties:
                name: { type: string, maxLength: 64 }
                right: { $ref: "#/components/schemas/Right" }
                stream: { type: [string, "null"], description: "For the right to publish, and no other." }
            example: { name: porch-camera, right: publish, stream: porch }
      responses:
        "201":
          description: The token, with its secret, which cannot be shown again.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Token"
                required: [token]
                properties:
                  token: { type: string }
        "409": { $ref: "#/components/responses/Refusal", description: The name is taken. }
        default: { $ref: "#/components/responses/Refusal" }
    get:
      operationId: listTokens
      summary: The tokens, but for FIRSTK_TOKEN
      x-right: admin
      responses:
        "200":
          description: In order of name.
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: { type: array, items: { $ref: "#/components/schemas/Token" } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/tokens/{name}:
    parameters:
      - { name: name, in: path, required: true, schema: { type: string }, example: porch-camera }
    delete:
      operationId: revokeToken
      summary: Revoke a token, and end all that it has open
      x-right: admin
      responses:
        "200":
          description: It is revoked.
          content:
            application/json:
              schema: { type: object, required: [revoked], properties: { revoked: { type: string } } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams:
    get:
      operationId: listStreams
      summary: Every stream's status
      x-right: view
      responses:
        "200":
          description: In natural order of name.
          content:
            application/json:
              schema:
                type: object
                required: [streams]
                properties:
                  streams: { type: array, items: { $ref: "#/components/schemas/Status" } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: describeStream
      summary: A stream's status, and its figures four times a second for the last minute
      x-right: view
      parameters:
        - { name: after, in: query, description: Only samples later than this `time_s`., schema: { type: number } }
      responses:
        "200":
          description: The status.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Status"
                required: [history]
                properties:
                  history: { type: array, items: { $ref: "#/components/schemas/Sample" } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/snapshot.jpg:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: snapshot
      summary: The newest picture
      x-right: view
      responses:
        "200":
          description: An offline stream gives its last.
          headers:
            X-Picture-Age: { required: true, description: Seconds since it came., schema: { type: number } }
          content: { image/jpeg: {} }
        "503": { $ref: "#/components/responses/Refusal", description: No picture has come yet. }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/live.mjpg:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: watchMjpeg
      summary: Live pictures as M-JPEG
      x-right: view
      responses:
        "200":
          description: It stays open through a sender's reconnections. The picture's size may change.
          content: { multipart/x-mixed-replace: {} }
        "503": { $ref: "#/components/responses/TooManyViewers" }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/live.ws:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: watchWebSocket
      summary: Live pictures over a WebSocket
      x-right: view
      responses:
        "101":
          description: |
            Each message sent, of up to 64 bytes, asks for one picture newer than the last. It comes as a text
            message (`PictureFacts`) and then a binary one (a JPEG). But the text `detections` asks for each model's newest
            event, once there is one that this viewer has not had. They come as one text message (`Reports`).
        "503": { $ref: "#/components/responses/TooManyViewers" }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/events:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: followEvents
      summary: Server-sent events
      x-right: view
      responses:
        "200":
          description: |
            `status` (`Status`) comes at once and every second, and `frame` (`FrameEvent`) for each frame.
            An `nqe-class` stream adds `class` (`ClassEvent`) for each frame.
            Each downstream model adds `detections` (`DetectionsEvent`) for each frame that it gets to.
            Ignore kinds that you do not know. A client that falls 256 behind loses the oldest.
          content: { text/event-stream: {} }
        "503": { $ref: "#/components/responses/TooManyViewers" }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/sender:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    put:
      operationId: adjustSender
      summary: Change the sender's size, frame rate and rate cap
      description: It replaces the whole adjustment, so `{}` undoes it. An offline sender is told when it returns.
      x-right: admin
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Adjustment", unevaluatedProperties: false }
            example: { size: 320x180, fps: 5, max_kbps: 60 }
      responses:
        "200": { $ref: "#/components/responses/Adjustment" }
        default: { $ref: "#/components/responses/Refusal" }
    get:
      operationId: describeAdjustment
      summary: What the sender has been asked for
      x-right: admin
      responses:
        "200": { $ref: "#/components/responses/Adjustment" }
        default: { $ref: "#/components/responses/Refusal" }

  /api/streams/{name}/publish:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    post:
      operationId: publish
      summary: A sender's WebRTC offer
      description: The wire protocol is in protocol.md. 408, 429 and 5xx mean "try again".
      x-right: publish
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [protocol, sdp, codec, model_id, channel_count]
              properties:
                protocol: { const: 1 }
                sdp: { type: string }
                codec: { type: string }
                model_id: { type: string }
                channel_count: { type: integer, minimum: 1, maximum: 255 }
      responses:
        "200":
          description: The answer.
          content:
            application/json:
              schema: { type: object, required: [sdp], properties: { sdp: { type: string } } }
        "422": { $ref: "#/components/responses/Refusal", description: The server lacks the codec or model. }
        "503": { $ref: "#/components/responses/Refusal", description: "No stream, half-open place or UDP port is free." }
        default: { $ref: "#/components/responses/Refusal" }

  /api/recordings:
    get:
      operationId: listRecordings
      summary: The streams that have recordings
      x-right: view
      responses:
        "200":
          description: In order of name.
          content:
            application/json:
              schema:
                type: object
                required: [state, recordings]
                properties:
                  state: { $ref: "#/components/schemas/RecordingState" }
                  recordings: { type: array, items: { $ref: "#/components/schemas/Recording" } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/recordings/{name}:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: describeRecording
      summary: When a stream was recorded
      x-right: view
      parameters: [{ $ref: "#/components/parameters/From" }, { $ref: "#/components/parameters/To" }]
      responses:
        "200":
          description: Gaps shorter than a 2,000th of the range are left out.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Recording"
                required: [state, now_s, max_export_s, spans]
                properties:
                  state: { $ref: "#/components/schemas/RecordingState" }
                  now_s: { type: number, description: By the server's clock. }
                  max_export_s: { type: number }
                  spans:
                    description: The start and end of each recorded stretch.
                    type: array
                    items: { type: array, items: { type: number }, minItems: 2, maxItems: 2 }
        default: { $ref: "#/components/responses/Refusal" }

  /api/recordings/{name}/picture.jpg:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: recordedPicture
      summary: The recorded picture at a moment
      x-right: view
      parameters:
        - { name: at, in: query, description: "Default: the last.", schema: { $ref: "#/components/schemas/Moment" } }
        - name: quick
          in: query
          description: An earlier picture is welcome, if the right one would take long to reach.
          schema: { type: boolean }
      responses:
        "200":
          description: The picture.
          headers:
            X-Picture-Time: { required: true, description: When it was captured., schema: { type: number } }
            X-Picture-State:
              required: true
              description: "`gap`: nothing was recorded at that moment. `seeking`: ask again to come nearer."
              schema: { enum: [exact, gap, seeking] }
            X-Next-Time: { description: "When the next was captured, if there is one.", schema: { type: number } }
          content: { image/jpeg: {} }
        "503": { $ref: "#/components/responses/Refusal", description: Playback is busy. }
        default: { $ref: "#/components/responses/Refusal" }

  /api/recordings/{name}/export.mp4:
    parameters: [{ $ref: "#/components/parameters/Stream" }]
    get:
      operationId: exportRecording
      summary: A range as an MP4, with its real timing
      x-right: view
      parameters: [{ $ref: "#/components/parameters/From" }, { $ref: "#/components/parameters/To" }]
      responses:
        "200":
          description: It is made as it is sent. If that fails, the connection is cut.
          headers:
            X-Nodes-Away: { description: "Nodes that are away, and have parts of this stream that may be missing.", schema: { type: string } }
          content: { video/mp4: {} }
        "400": { $ref: "#/components/responses/Refusal", description: The range is over `max_export_s`. }
        "503": { $ref: "#/components/responses/Refusal", description: Too many exports are running. }
        default: { $ref: "#/components/responses/Refusal" }

  /api/nodes:
    get:
      operationId: listNodes
      summary: The nodes of a cluster. A server that is alone has no such route
      x-right: view
      responses:
        "200":
          description: In order of address. One that has gone is listed for 10 minutes.
          content:
            application/json:
              schema:
                type: object
                required: [nodes]
                properties:
                  nodes: { type: array, items: { $ref: "#/components/schemas/Node" } }
        default: { $ref: "#/components/responses/Refusal" }

  /api/nodes/{address}:
    parameters:
      - { name: address, in: path, required: true, schema: { type: string }, example: "10.0.0.5:8080" }
    put:
      operationId: drainNode
      summary: Have a node hand its cameras to the others and take no more, or undo that
      x-right: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [draining]
              properties:
                draining: { type: boolean }
            example: { draining: false }
      responses:
        "200":
          description: It is drained once its `live_streams` is 0.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Node" }
        "409": { $ref: "#/components/responses/Refusal", description: No other node takes cameras. }
        default: { $ref: "#/components/responses/Refusal" }

components:
  securitySchemes:
    bearer: { type: http, scheme: bearer }
    basic: { type: http, scheme: basic, description: "The token is the password, with any user name." }

  parameters:
    Stream: { name: name, in: path, required: true, schema: { type: string, maxLength: 64 }, example: porch }
    From: { name: from, in: query, description: "Default: the start.", schema: { $ref: "#/components/schemas/Moment" } }
    To: { name: to, in: query, description: "Default: the end.", schema: { $ref: "#/components/schemas/Moment" } }

  responses:
    Refusal:
      description: |
        400: the request is wrong. 401: it has no good token. 403: the token lacks the right, or another site's page
        asks. 404: there is no such thing. 408, 413: the body is too slow, or over 64 KiB. 503, in a cluster: the
        token cannot be checked while Redis is away, or the stream's node does not answer.
      content: &refusal
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: { type: string, description: "The cause, and after a semicolon the cure." }
    TooManyViewers:
      description: The server has its limit of viewers.
      content: *refusal
    Adjustment:
      description: The adjustment that stands.
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Adjustment" }
    Session:
      description: The caller.
      content:
        application/json:
          schema:
            type: object
            required: [name, right, extras]
            properties:
              name: { type: [string, "null"], description: The token's. Null on a server that needs none. }
              right: { $ref: "#/components/schemas/Right" }
              extras: { type: array, items: { type: string }, description: '`["demo"]` under `firstk demo`.' }

  schemas:
    Right: { enum: [publish, view, admin] }
    Moment:
      type: string
      description: Seconds since 1970, or ISO 8601 with a zone.
      examples: ["1772373900.5", "2026-03-01T14:05:00Z"]
    Token:
      type: object
      required: [name, right, stream, created]
      properties:
        name: { type: string }
        right: { $ref: "#/components/schemas/Right" }
        stream: { type: [string, "null"] }
        created: { type: string, format: date-time }
    Adjustment:
      description: Null, or absent, leaves the sender's own setting.
      type: object
      properties:
        size: { type: [string, "null"], description: WIDTHxHEIGHT }
        fps: { type: [number, "null"], minimum: 0.01, maximum: 1000 }
        max_kbps: { type: [number, "null"], minimum: 5, maximum: 10000000 }
    Sample:
      description: Figures over the second before `time_s`. One that is not known is null.
      type: object
      required: [time_s, bitrate_kbps, fps, k, delay_ms, estimate_kbps, round_trip_ms, loss]
      properties:
        time_s: { type: number }
        bitrate_kbps: { type: number, description: "What arrived, headers included." }
        fps: { type: number }
        k: { type: [number, "null"], description: The mean count of channels in a picture. }
        delay_ms: { type: [number, "null"], description: From capture until parsed. }
        estimate_kbps: { type: [number, "null"], description: "The link's rate, as the sender judges it." }
        round_trip_ms: { type: [number, "null"] }
        loss: { type: [number, "null"], description: "The share of packets, 0 to 1." }
    Status:
      $ref: "#/components/schemas/Sample"
      required: [name, state, age_s, codec, model, channel_count, width, height, viewers]
      properties:
        name: { type: string }
        state: { enum: [connecting, live, stale, offline] }
        age_s: { type: [number, "null"], description: Since the newest frame came. }
        codec: { type: string }
        model: { type: string, description: The model's id. }
        channel_count: { type: integer }
        width: { type: [integer, "null"] }
        height: { type: [integer, "null"] }
        node: { type: [string, "null"], description: The node that has its sender. Null on a server that is alone. }
        viewers: { type: integer, description: On `live.mjpg` and `live.ws`. All at another node count as one. }
        pixels: { type: boolean, description: "False if it sends features, and its picture is an empty stage." }
        models: { type: array, items: { type: string }, description: The downstream models that look at it. }
        encode_ms: { type: [number, "null"], description: The sender's time to encode a frame. Null if it has not said. }
        cpu_limited: { type: [boolean, "null"], description: "Whether the sender's processor costs it effort, size or frames." }
    Channels:
      type: object
      required: [id, k, channels_sent, channel_count]
      properties:
        id: { type: integer, description: The frame's. It starts again at 1 with each connection. }
        k: { type: integer, description: Channels that arrived. }
        channels_sent: { type: integer }
        channel_count: { type: integer, description: Channels that the codec has. }
    PictureFacts:
      $ref: "#/components/schemas/Channels"
      required: [age_s]
      properties:
        age_s: { type: number }
        time_s: { type: number, description: "Of its capture, in seconds since 1970." }
        pixels: { type: boolean, description: As in `Status`. }
    FrameEvent:
      $ref: "#/components/schemas/Channels"
      required: [bytes, repeats, delay_ms]
      properties:
        bytes: { type: integer }
        repeats: { type: boolean, description: It says that the picture before is still true. }
        delay_ms: { type: [number, "null"] }
    ClassEvent:
      type: object
      required: [id, label, score]
      properties:
        id: { type: integer, description: As in the frame's own event. }
        label: { type: string }
        score: { type: number, minimum: 0, maximum: 1 }
    DetectionsEvent:
      description: Also what MQTT carries, and the `data` of a webhook.
      type: object
      required: [version, stream, model, id, time_s, width, height, repeats, detections, new_tracks, ended_tracks]
      properties:
        version: { const: 1, description: It changes only if a field changes its meaning. }
        stream: { type: string }
        model: { type: string }
        id: { type: integer, description: As in the frame's own event. }
        time_s: { type: number, description: "Of the frame's capture, in seconds since 1970." }
        width: { type: integer, description: "Of this frame, which a slow link may shrink." }
        height: { type: integer }
        repeats: { type: boolean, description: "The picture had not changed, so the model was not run." }
        detections:
          type: array
          items:
            type: object
            required: [label, score, box, track]
            properties:
              label: { type: string }
              score: { type: number }
              box:
                description: Left, top, width and height, in the frame's pixels.
                type: array
                items: { type: number }
                minItems: 4
                maxItems: 4
              track: { type: integer, description: "Counts from 1, for each stream and model." }
        new_tracks: { type: array, items: { type: integer } }
        ended_tracks: { type: array, items: { type: integer }, description: Those not seen for 1.5 s. }
    Reports:
      type: object
      required: [reports]
      properties:
        reports: { type: array, items: { $ref: "#/components/schemas/DetectionsEvent" } }
    Node:
      type: object
      required: [address, state, streams, live_streams, max_streams, viewers]
      properties:
        address: { type: string }
        state: { enum: [up, draining, stopped, lost] }
        streams: { type: integer, description: Those that have a sender. }
        live_streams: { type: integer }
        max_streams: { type: integer }
        viewers: { type: integer, description: "Open responses, other nodes' among them." }
    RecordingState: { enum: ["off", recording, disk_full, disk_error, disk_slow, node_away] }
    Recording:
      type: object
      required: [name, first_s, last_s]
      properties:
        name: { type: string }
        first_s: { type: number }
        last_s: { type: number }
