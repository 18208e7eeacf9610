"""Run a Compose file, or Kubernetes manifests, as written. What is not understood is refused."""

import base64
import graphlib
import itertools
import os
import re

import yaml

from tests.deploy.sandbox import until

SERVICE_KEYS = {
    *("image", "build", "pull_policy", "labels", "restart", "depends_on", "healthcheck"),
    *("entrypoint", "command", "environment", "volumes", "tmpfs", "network_mode"),
    *("user", "init", "read_only", "cap_drop", "cap_add", "security_opt"),
}


def expand(text, variables=()):
    """Compose's and Kubernetes' rule: $$ is a dollar, and any other must name a variable."""
    return re.sub(
        r"\$(\$|\((\w+)\))?", lambda m: "$" if m[1] == "$" else dict(variables)[m[2]], text
    )


class Compose:
    """`init` is left out, which shows that the image's own process 1 handles signals."""

    def __init__(self, sandbox, image, folder):
        self._sandbox, self._image, self._folder = sandbox, image, folder
        self.containers = {}

    def up(self):
        self.document = yaml.safe_load((self._folder / "docker-compose.yml").read_text())
        services = self.document["services"]
        networked = [name for name in services if "network_mode" not in services[name]]
        self._sandbox.network.allow(itertools.combinations(networked, 2))
        self._sandbox.resolve({name: self._sandbox.address(name) for name in networked})
        needs = {name: service.get("depends_on", {}) for name, service in services.items()}
        healthy = set()
        for name in graphlib.TopologicalSorter(needs).static_order():
            for other, how in needs[name].items():
                if how["condition"] != "service_started" and other not in healthy:
                    assert how["condition"] == "service_healthy"
                    self._await_health(other)
                    healthy.add(other)
            self.start(name)
        return self.containers["collector"]

    def stop(self):
        """Each container's exit status."""
        containers, self.containers = self.containers, {}
        for container in containers.values():
            container.signal()
        return {name: container.wait() for name, container in containers.items()}

    def start(self, name, command=None):
        service, image = self.document["services"][name], self._image
        assert service.keys() <= SERVICE_KEYS
        assert service["read_only"] and service["cap_drop"] == ["ALL"]
        default = [] if "entrypoint" in service else image.command
        arguments = command or service.get("command", default)
        self.containers[name] = self._sandbox.run(
            image,
            None if service.get("network_mode") == "none" else name,
            list(map(expand, [*service.get("entrypoint", image.entrypoint), *arguments])),
            environment={k: expand(v) for k, v in service.get("environment", {}).items()},
            mounts=[
                *map(self._mount, service["volumes"]),
                *((None, target, True) for target in service.get("tmpfs", ())),
            ],
            user=service.get("user"),
            caps=service.get("cap_add", ()),
        )
        return self.containers[name]

    def _mount(self, entry):
        name, target, *modes = entry.split(":")
        if name.startswith("./"):
            source = self._folder / name
            if not source.exists():
                source.mkdir(0o755)  # As root, like Docker.
        else:
            assert name in self.document["volumes"]
            source = self._sandbox.volume(name, self._image, target)
        return source, target, "ro" not in "".join(modes).split(",")

    def _await_health(self, name):
        form, *command = self.document["services"][name]["healthcheck"]["test"]
        assert form == "CMD"
        until(lambda: self.containers[name].execute(command).returncode == 0)


def read_manifests(folder):
    """The files that `kubectl apply -f` reads, in its order."""
    files = sorted(file for file in folder.iterdir() if file.suffix in (".yaml", ".yml", ".json"))
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return [each for file in files for each in yaml.load_all(file.read_text(), loader)]


def selects(selector, labels):
    assert all(rule["operator"] == "In" for rule in selector.get("matchExpressions", ()))
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(rule["key"]) in rule["values"] for rule in selector.get("matchExpressions", ())
    )


class Kubernetes:
    def __init__(self, folder):
        self.objects = {}
        for manifest in read_manifests(folder):
            named = self.objects.setdefault(manifest["kind"], {})
            assert named.setdefault(manifest["metadata"]["name"], manifest) is manifest
        assert self.objects.keys() == {"Service", "NetworkPolicy", "Secret", "StatefulSet", "Job"}
        assert all(each["spec"]["replicas"] == 1 for each in self.objects["StatefulSet"].values())
        self.workloads = {
            **{f"{name}-0": each["spec"] for name, each in self.objects["StatefulSet"].items()},
            **{name: each["spec"] for name, each in self.objects["Job"].items()},
        }
        self.labels = {k: v["template"]["metadata"]["labels"] for k, v in self.workloads.items()}

    def dns_names(self):
        """Name to pod, as another pod of the namespace can write it."""
        names = {}
        for pod, spec in self.workloads.items():
            if service := self.objects["Service"].get(spec.get("serviceName")):
                assert service["spec"]["clusterIP"] == "None"
                assert service["spec"]["publishNotReadyAddresses"]
                assert selects({"matchLabels": service["spec"]["selector"]}, self.labels[pod])
                names[f"{pod}.{spec['serviceName']}"] = pod
        return names

    def may_connect(self, source, target):
        return self.permits("egress", source, target) and self.permits("ingress", source, target)

    def permits(self, direction, source, target, port=7400, protocol="TCP"):
        outward = direction == "egress"
        pod, side, other = (source, "to", target) if outward else (target, "from", source)
        policies = [
            policy["spec"]
            for policy in self.objects["NetworkPolicy"].values()
            if selects(policy["spec"]["podSelector"], self.labels[pod])
            and direction.title() in policy["spec"]["policyTypes"]
        ]

        def lets_in(rule):
            # An empty list means any; pods of other namespaces are not among ours.
            ports = rule.get("ports")
            peers = [p for p in rule.get(side, ()) if "namespaceSelector" not in p]
            return (not ports or {"protocol": protocol, "port": port} in ports) and (
                not rule.get(side)
                or any(selects(peer["podSelector"], self.labels.get(other, {})) for peer in peers)
            )

        return not policies or any(lets_in(r) for policy in policies for r in policy[direction])

    def apply(self, sandbox, image):
        """Pod to container, behind a firewall made from the policies."""
        pairs = itertools.permutations(self.workloads, 2)
        sandbox.network.allow(pair for pair in pairs if self.may_connect(*pair))
        sandbox.resolve({name: sandbox.address(pod) for name, pod in self.dns_names().items()})
        return {pod: self.start(sandbox, image, pod) for pod in self.workloads}

    def start(self, sandbox, image, name):
        pod = self.workloads[name]["template"]["spec"]
        assert pod["enableServiceLinks"] is False
        for container in pod.get("initContainers", ()):
            if (first := self._run(sandbox, image, name, container)).wait():
                return first
        (container,) = pod["containers"]
        return self._run(sandbox, image, name, container)

    def _run(self, sandbox, image, name, container):
        pod = self.workloads[name]["template"]["spec"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        variables = {}
        for entry in container.get("env", ()):
            if "value" in entry:
                variables[entry["name"]] = expand(entry["value"], variables)
            else:
                assert entry["valueFrom"] == {"fieldRef": {"fieldPath": "status.podIP"}}
                variables[entry["name"]] = sandbox.address(name)
        command = [*container.get("command", image.entrypoint), *container.get("args", ())]
        return sandbox.run(
            image,
            name,
            [expand(word, variables) for word in command],
            environment=variables,
            mounts=[
                (self._volume(sandbox, name, m["name"]), m["mountPath"], not m.get("readOnly"))
                for m in container["volumeMounts"]
            ],
            user="{runAsUser}:{runAsGroup}".format(**pod["securityContext"]),
        )

    def _volume(self, sandbox, pod, name):
        """Owned by root and the pod's fsGroup, as the kubelet makes it."""
        spec = self.workloads[pod]
        group = spec["template"]["spec"]["securityContext"]["fsGroup"]
        claims = [{"name": c["metadata"]["name"]} for c in spec.get("volumeClaimTemplates", ())]
        (volume,) = [v for v in spec["template"]["spec"]["volumes"] + claims if v["name"] == name]
        folder = sandbox.folder / "pods" / pod / name
        folder.mkdir(parents=True, exist_ok=True)
        os.chown(folder, 0, group)
        folder.chmod(0o2775)
        source = volume.get("secret") or volume.get("projected", {})
        secrets = [each["secret"]["name"] for each in source.get("sources", ())]
        for secret in [source["secretName"]] if "secret" in volume else secrets:
            for file, data in self.objects["Secret"][secret]["data"].items():
                (folder / file).write_bytes(base64.b64decode(data))
                (folder / file).chmod(source["defaultMode"])
        return folder
