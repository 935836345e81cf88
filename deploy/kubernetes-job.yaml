# Ten million edges, each exactly once: a pod that replaces another carries on where that one stopped.
# Push the image of deploy/Dockerfile and name it below, then:
#   kubectl create secret generic streamgen-kafka --from-file=client.properties
#   kubectl apply -f deploy/kubernetes-job.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: streamgen
spec:
  backoffLimit: 10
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
          args:
            - stream
            - tpa
            - --edges=10M
            - --rate=10k
            - --seed=1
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
