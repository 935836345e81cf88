# One stream from four pods, each edge exactly once. Each pod sends its own partitions of the topic.
# Set it up as kubernetes-job.yaml says. For another number of pods, change all three fours below.
apiVersion: batch/v1
kind: Job
metadata:
  name: streamgen-shards
spec:
  completionMode: Indexed # Kubernetes gives each pod its JOB_COMPLETION_INDEX
  completions: 4
  parallelism: 4
  backoffLimit: 40
  podFailurePolicy:
    rules:
      - action: FailJob # bad usage, which another try would not cure
        onExitCodes: { containerName: streamgen, operator: In, values: [2] }
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: streamgen
          image: streamgen:latest
          imagePullPolicy: IfNotPresent
          env:
            - { name: STREAMGEN_SHARDS, value: "4" }
          args:
            - stream
            - tpa
            - --edges=10M
            - --rate=100k # of all pods together
            - --shard=auto
            - --seed=1 # the pods must be given one seed and one start
            - --start=2030-01-01T00:00:00Z
            - --partitions=12
            - --exactly-once
            - --wait=2m
            - --to=kafka:///edges # the brokers are those of bootstrap.servers
            - --kafka-config=/etc/streamgen/client.properties
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: kafka, mountPath: /etc/streamgen, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: kafka, secret: { secretName: streamgen-kafka } }
        - { name: scratch, emptyDir: {} }
