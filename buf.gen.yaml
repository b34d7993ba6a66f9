version: v2
inputs:
  - directory: sparkutils/connect/proto
plugins:
  - local: protoc-gen-es
    out: sparkutils/connect/proto
    opt: target=ts
