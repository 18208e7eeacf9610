# Zachary's karate club, one container per vertex. Made by `python deploy/generate.py`.
#   docker compose up                               print the result; the daemons run until Ctrl-C
#   docker compose up --exit-code-from collector    print it, stop, and exit with the run's status
#   docker compose down --volumes                   remove the containers, journals and keys
# The result is also written to ./out.
x-common: &common
  image: docd-node:0.2.0
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
x-vertex: &vertex
  <<: *common
  command: [node]
  restart: on-failure
  depends_on:
    keys:
      condition: service_healthy
x-settings: &settings
  DOCD_LISTEN: "0.0.0.0:7400"
  DOCD_CONFIG: /run/docd/secrets.toml
  DOCD_STATE_DIR: /var/lib/docd/docd
  DOCD_METHOD: docd
services:
  keys:
    <<: *common
    build:
      context: "."
      dockerfile: deploy/Dockerfile
    pull_policy: build
    entrypoint: [python, "-m", docd_node.deploy.provision]
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    labels:
      docd.plan: "584b4d06acb19804"
    tmpfs: [/tmp]
    healthcheck:
      test: [CMD, test, "-e", /tmp/ready]
      interval: "2s"
      retries: 150
    volumes:
      - "./deploy/karate.json:/plan.json:ro,z"
      - ./out:/out:z
      - keyring:/keyring
      - v0-keys:/volumes/v0
      - v1-keys:/volumes/v1
      - v2-keys:/volumes/v2
      - v3-keys:/volumes/v3
      - v4-keys:/volumes/v4
      - v5-keys:/volumes/v5
      - v6-keys:/volumes/v6
      - v7-keys:/volumes/v7
      - v8-keys:/volumes/v8
      - v9-keys:/volumes/v9
      - v10-keys:/volumes/v10
      - v11-keys:/volumes/v11
      - v12-keys:/volumes/v12
      - v13-keys:/volumes/v13
      - v14-keys:/volumes/v14
      - v15-keys:/volumes/v15
      - v16-keys:/volumes/v16
      - v17-keys:/volumes/v17
      - v18-keys:/volumes/v18
      - v19-keys:/volumes/v19
      - v20-keys:/volumes/v20
      - v21-keys:/volumes/v21
      - v22-keys:/volumes/v22
      - v23-keys:/volumes/v23
      - v24-keys:/volumes/v24
      - v25-keys:/volumes/v25
      - v26-keys:/volumes/v26
      - v27-keys:/volumes/v27
      - v28-keys:/volumes/v28
      - v29-keys:/volumes/v29
      - v30-keys:/volumes/v30
      - v31-keys:/volumes/v31
      - v32-keys:/volumes/v32
      - v33-keys:/volumes/v33
      - collector-keys:/volumes/collector
  v0:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "0"
      DOCD_PEERS: "1=v1:7400 2=v2:7400 3=v3:7400 4=v4:7400 5=v5:7400 6=v6:7400 7=v7:7400 8=v8:7400 10=v10:7400 11=v11:7400 12=v12:7400 13=v13:7400 17=v17:7400 19=v19:7400 21=v21:7400 31=v31:7400"
    volumes: ['v0-keys:/run/docd:ro', 'v0-state:/var/lib/docd']
  v1:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "1"
      DOCD_PEERS: "0=v0:7400 2=v2:7400 3=v3:7400 7=v7:7400 13=v13:7400 17=v17:7400 19=v19:7400 21=v21:7400 30=v30:7400"
    volumes: ['v1-keys:/run/docd:ro', 'v1-state:/var/lib/docd']
  v2:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "2"
      DOCD_PEERS: "0=v0:7400 1=v1:7400 3=v3:7400 7=v7:7400 8=v8:7400 9=v9:7400 13=v13:7400 27=v27:7400 28=v28:7400 32=v32:7400"
    volumes: ['v2-keys:/run/docd:ro', 'v2-state:/var/lib/docd']
  v3:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "3"
      DOCD_PEERS: "0=v0:7400 1=v1:7400 2=v2:7400 7=v7:7400 12=v12:7400 13=v13:7400"
    volumes: ['v3-keys:/run/docd:ro', 'v3-state:/var/lib/docd']
  v4:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "4"
      DOCD_PEERS: "0=v0:7400 6=v6:7400 10=v10:7400"
    volumes: ['v4-keys:/run/docd:ro', 'v4-state:/var/lib/docd']
  v5:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "5"
      DOCD_PEERS: "0=v0:7400 6=v6:7400 10=v10:7400 16=v16:7400"
    volumes: ['v5-keys:/run/docd:ro', 'v5-state:/var/lib/docd']
  v6:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "6"
      DOCD_PEERS: "0=v0:7400 4=v4:7400 5=v5:7400 16=v16:7400"
    volumes: ['v6-keys:/run/docd:ro', 'v6-state:/var/lib/docd']
  v7:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "7"
      DOCD_PEERS: "0=v0:7400 1=v1:7400 2=v2:7400 3=v3:7400"
    volumes: ['v7-keys:/run/docd:ro', 'v7-state:/var/lib/docd']
  v8:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "8"
      DOCD_PEERS: "0=v0:7400 2=v2:7400 30=v30:7400 32=v32:7400 33=v33:7400"
    volumes: ['v8-keys:/run/docd:ro', 'v8-state:/var/lib/docd']
  v9:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "9"
      DOCD_PEERS: "2=v2:7400 33=v33:7400"
    volumes: ['v9-keys:/run/docd:ro', 'v9-state:/var/lib/docd']
  v10:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "10"
      DOCD_PEERS: "0=v0:7400 4=v4:7400 5=v5:7400"
    volumes: ['v10-keys:/run/docd:ro', 'v10-state:/var/lib/docd']
  v11:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "11"
      DOCD_PEERS: "0=v0:7400"
    volumes: ['v11-keys:/run/docd:ro', 'v11-state:/var/lib/docd']
  v12:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "12"
      DOCD_PEERS: "0=v0:7400 3=v3:7400"
    volumes: ['v12-keys:/run/docd:ro', 'v12-state:/var/lib/docd']
  v13:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "13"
      DOCD_PEERS: "0=v0:7400 1=v1:7400 2=v2:7400 3=v3:7400 33=v33:7400"
    volumes: ['v13-keys:/run/docd:ro', 'v13-state:/var/lib/docd']
  v14:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "14"
      DOCD_PEERS: "32=v32:7400 33=v33:7400"
    volumes: ['v14-keys:/run/docd:ro', 'v14-state:/var/lib/docd']
  v15:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "15"
      DOCD_PEERS: "32=v32:7400 33=v33:7400"
    volumes: ['v15-keys:/run/docd:ro', 'v15-state:/var/lib/docd']
  v16:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "16"
      DOCD_PEERS: "5=v5:7400 6=v6:7400"
    volumes: ['v16-keys:/run/docd:ro', 'v16-state:/var/lib/docd']
  v17:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "17"
      DOCD_PEERS: "0=v0:7400 1=v1:7400"
    volumes: ['v17-keys:/run/docd:ro', 'v17-state:/var/lib/docd']
  v18:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "18"
      DOCD_PEERS: "32=v32:7400 33=v33:7400"
    volumes: ['v18-keys:/run/docd:ro', 'v18-state:/var/lib/docd']
  v19:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "19"
      DOCD_PEERS: "0=v0:7400 1=v1:7400 33=v33:7400"
    volumes: ['v19-keys:/run/docd:ro', 'v19-state:/var/lib/docd']
  v20:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "20"
      DOCD_PEERS: "32=v32:7400 33=v33:7400"
    volumes: ['v20-keys:/run/docd:ro', 'v20-state:/var/lib/docd']
  v21:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "21"
      DOCD_PEERS: "0=v0:7400 1=v1:7400"
    volumes: ['v21-keys:/run/docd:ro', 'v21-state:/var/lib/docd']
  v22:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "22"
      DOCD_PEERS: "32=v32:7400 33=v33:7400"
    volumes: ['v22-keys:/run/docd:ro', 'v22-state:/var/lib/docd']
  v23:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "23"
      DOCD_PEERS: "25=v25:7400 27=v27:7400 29=v29:7400 32=v32:7400 33=v33:7400"
    volumes: ['v23-keys:/run/docd:ro', 'v23-state:/var/lib/docd']
  v24:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "24"
      DOCD_PEERS: "25=v25:7400 27=v27:7400 31=v31:7400"
    volumes: ['v24-keys:/run/docd:ro', 'v24-state:/var/lib/docd']
  v25:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "25"
      DOCD_PEERS: "23=v23:7400 24=v24:7400 31=v31:7400"
    volumes: ['v25-keys:/run/docd:ro', 'v25-state:/var/lib/docd']
  v26:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "26"
      DOCD_PEERS: "29=v29:7400 33=v33:7400"
    volumes: ['v26-keys:/run/docd:ro', 'v26-state:/var/lib/docd']
  v27:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "27"
      DOCD_PEERS: "2=v2:7400 23=v23:7400 24=v24:7400 33=v33:7400"
    volumes: ['v27-keys:/run/docd:ro', 'v27-state:/var/lib/docd']
  v28:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "28"
      DOCD_PEERS: "2=v2:7400 31=v31:7400 33=v33:7400"
    volumes: ['v28-keys:/run/docd:ro', 'v28-state:/var/lib/docd']
  v29:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "29"
      DOCD_PEERS: "23=v23:7400 26=v26:7400 32=v32:7400 33=v33:7400"
    volumes: ['v29-keys:/run/docd:ro', 'v29-state:/var/lib/docd']
  v30:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "30"
      DOCD_PEERS: "1=v1:7400 8=v8:7400 32=v32:7400 33=v33:7400"
    volumes: ['v30-keys:/run/docd:ro', 'v30-state:/var/lib/docd']
  v31:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "31"
      DOCD_PEERS: "0=v0:7400 24=v24:7400 25=v25:7400 28=v28:7400 32=v32:7400 33=v33:7400"
    volumes: ['v31-keys:/run/docd:ro', 'v31-state:/var/lib/docd']
  v32:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "32"
      DOCD_PEERS: "2=v2:7400 8=v8:7400 14=v14:7400 15=v15:7400 18=v18:7400 20=v20:7400 22=v22:7400 23=v23:7400 29=v29:7400 30=v30:7400 31=v31:7400 33=v33:7400"
    volumes: ['v32-keys:/run/docd:ro', 'v32-state:/var/lib/docd']
  v33:
    <<: *vertex
    environment:
      <<: *settings
      DOCD_ID: "33"
      DOCD_PEERS: "8=v8:7400 9=v9:7400 13=v13:7400 14=v14:7400 15=v15:7400 18=v18:7400 19=v19:7400 20=v20:7400 22=v22:7400 23=v23:7400 26=v26:7400 27=v27:7400 28=v28:7400 29=v29:7400 30=v30:7400 31=v31:7400 32=v32:7400"
    volumes: ['v33-keys:/run/docd:ro', 'v33-state:/var/lib/docd']
  collector:
    <<: *common
    command:
      - collect
      - --config
      - /run/docd/collector.toml
      - --timeout
      - "1800"
      - --lost-after
      - never
      - --out
      - /out
    volumes: ['collector-keys:/run/docd:ro', './out:/out:z']
    depends_on:
      keys:
        condition: service_healthy
      v0: &started
        condition: service_started
      v1: *started
      v2: *started
      v3: *started
      v4: *started
      v5: *started
      v6: *started
      v7: *started
      v8: *started
      v9: *started
      v10: *started
      v11: *started
      v12: *started
      v13: *started
      v14: *started
      v15: *started
      v16: *started
      v17: *started
      v18: *started
      v19: *started
      v20: *started
      v21: *started
      v22: *started
      v23: *started
      v24: *started
      v25: *started
      v26: *started
      v27: *started
      v28: *started
      v29: *started
      v30: *started
      v31: *started
      v32: *started
      v33: *started
networks:
  default:
    internal: true
volumes:
  collector-keys: {}
  keyring: {}
  v0-keys: {}
  v0-state: {}
  v1-keys: {}
  v1-state: {}
  v2-keys: {}
  v2-state: {}
  v3-keys: {}
  v3-state: {}
  v4-keys: {}
  v4-state: {}
  v5-keys: {}
  v5-state: {}
  v6-keys: {}
  v6-state: {}
  v7-keys: {}
  v7-state: {}
  v8-keys: {}
  v8-state: {}
  v9-keys: {}
  v9-state: {}
  v10-keys: {}
  v10-state: {}
  v11-keys: {}
  v11-state: {}
  v12-keys: {}
  v12-state: {}
  v13-keys: {}
  v13-state: {}
  v14-keys: {}
  v14-state: {}
  v15-keys: {}
  v15-state: {}
  v16-keys: {}
  v16-state: {}
  v17-keys: {}
  v17-state: {}
  v18-keys: {}
  v18-state: {}
  v19-keys: {}
  v19-state: {}
  v20-keys: {}
  v20-state: {}
  v21-keys: {}
  v21-state: {}
  v22-keys: {}
  v22-state: {}
  v23-keys: {}
  v23-state: {}
  v24-keys: {}
  v24-state: {}
  v25-keys: {}
  v25-state: {}
  v26-keys: {}
  v26-state: {}
  v27-keys: {}
  v27-state: {}
  v28-keys: {}
  v28-state: {}
  v29-keys: {}
  v29-state: {}
  v30-keys: {}
  v30-state: {}
  v31-keys: {}
  v31-state: {}
  v32-keys: {}
  v32-state: {}
  v33-keys: {}
  v33-state: {}
