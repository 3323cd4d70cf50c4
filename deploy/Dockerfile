# The image for hunt-job.yaml. Its context is the folder of a Linux squall binary.
FROM scratch
COPY squall /squall
ENTRYPOINT ["/squall"]
