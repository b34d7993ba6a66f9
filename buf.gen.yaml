version: v2
inputs:
  - directory: sparkutils/spark/client/proto
plugins:
  - local: protoc-gen-es
    out: sparkutils/spark/client/proto
    opt: target=ts
