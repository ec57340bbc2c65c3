# The context holds one file, built with:
#   CGO_ENABLED=0 GOOS=linux go build -o biprime ./cmd/biprime

# A new volume takes its owner from the image's directory, and without a shell
# only COPY can give a directory one.
FROM scratch AS empty
WORKDIR /data

FROM scratch
COPY --from=empty --chown=65532:65532 /data /data
COPY biprime /biprime
USER 65532:65532
WORKDIR /data
ENV BIPRIME_HOME=/data
ENTRYPOINT ["/biprime"]
