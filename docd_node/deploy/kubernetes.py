"""Kubernetes manifests: a pod per vertex, which can reach only its neighbours."""

import base64
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from docd_node.config.address import Address
from docd_node.config.footprint import IDLE_BYTES, MIB, collector_bytes, site_bytes
from docd_node.config.node import DEFAULT_PORT
from docd_node.config.settings import to_toml
from docd_node.deploy import folder, image, packed_edges
from docd_node.deploy.containers import (
    COLLECTOR,
    SECRETS_FILE,
    Options,
    collector_arguments,
    own_environment,
    own_settings,
    shared_environment,
)
from docd_node.deploy.keyring import Keyring, fingerprint
from docd_node.deploy.names import safe_names
from docd_node.deploy.provision import Adjacency, collector_files
from docd_node.deploy.yaml_text import yaml_text
from docd_node.errors import InputError
from docd_node.links.subgraph import Size
from docd_node.protocol.ids import VertexId

Manifest = dict[str, Any]

# `kubectl apply` goes by file name: the policies are in force before any pod starts.
NETWORK, SECRETS = "1-network.yaml", "2-secrets.yaml"
VERTICES, COLLECTOR_JOB = "3-vertices.yaml", "4-collector.yaml"
READER = "reader/pod.yaml"
"""In a folder of its own, so that it is applied only on request."""
LOGGED_VERTICES = 30_000
"""A result of more may outgrow the 10 MiB at which Kubernetes rotates a log."""
MAX_SECRET_BYTES = 2**20
PODS_PER_NODE = 110
MAX_NAME = 20
"""A StatefulSet's name must leave room for a hash within 63 characters."""

_INSTANCE, _COMPONENT = "app.kubernetes.io/instance", "app.kubernetes.io/component"
_VERTEX = "docd-node/vertex"
_PORTS = [{"protocol": "TCP", "port": DEFAULT_PORT}]
# To any address: a cache on the node, such as NodeLocal DNSCache, is no pod that a rule can select.
_DNS = {"ports": [{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}]}


@dataclass(frozen=True, kw_only=True)
class Cluster:
    name: str = "docd"
    namespace: str | None = None
    image: str | None = None
    """By default the tag of the image that the daemons need."""
    storage: str | None = None
    """The size of each vertex's claim. Without it, a journal lasts as long as its pod."""
    storage_class: str | None = None

    def __post_init__(self) -> None:
        label = r"[a-z0-9]([a-z0-9-]*[a-z0-9])?"
        rule = "lower-case letters, digits and inner hyphens"
        for flag, value, pattern, expected in (
            ("name", self.name, rf"(?=[a-z].{{0,{MAX_NAME - 1}}}$){label}",
             f"up to {MAX_NAME} {rule}, starting with a letter"),
            ("namespace", self.namespace, rf"(?=.{{1,63}}$){label}", f"up to 63 {rule}"),
            ("image", self.image, r"[!-~]{1,512}", "an image's name, with no space"),
            ("storage", self.storage, r"[1-9][0-9]*(\.[0-9]+)?([KMGT]i|[kMGT])", "such as 1Gi"),
            ("storage-class", self.storage_class, rf"{label}(\.{label})*", rule),
        ):  # fmt: skip
            if value is not None and not re.fullmatch(pattern, value):
                raise InputError(f"--{flag}: expected {expected}, not {value!r}")
        if self.storage_class and not self.storage:
            raise InputError("--storage-class needs --storage, such as --storage 1Gi")


def write_kubernetes(
    adjacency: Adjacency, options: Options, cluster: Cluster, out: Path, warn: Callable[[str], None]
) -> str:
    """Returns the name of the image."""
    folder.check_replaceable(out, [NETWORK, SECRETS, VERTICES, COLLECTOR_JOB, READER])
    image.check_context(out)
    options = options.following(out / VERTICES, warn)
    recipe = image.recipe(options.on_arrays)
    if options.on_arrays and cluster.image:
        warn(f"these sites need numba, so {cluster.image} must be built from {out / image.CONTEXT}")
    tag = cluster.image or recipe.tag
    keyring = folder.open_keyring(out, [out / SECRETS], options.new_keys)
    manifests = _Manifests(adjacency, options, replace(cluster, image=tag), keyring)
    note = f"{folder.MARK} kubernetes, which replaces it."
    files = {name: yaml_text(note, documents) for name, documents in manifests.files().items()}
    if parts := manifests.secrets_of_edges():
        # JSON is YAML too, and is written a hundred times as fast.
        files[SECRETS] += "".join(f"---\n{json.dumps(part)}\n" for part in parts)
        warn(f"the sites' edges take {len(parts):,} more Secrets, of up to 1 MB each")
    if len(adjacency) >= PODS_PER_NODE:
        warn(
            f"all {len(adjacency) + 1:,} pods must run at once, "
            f"and a node holds {PODS_PER_NODE} by default"
        )
    if sum(size.vertices for size in options.sizes.values()) > LOGGED_VERTICES:
        warn(f"the result may be too large for the Job's log: read it through {out / READER}")
    if options.keeps_edges and not cluster.storage:
        warn("without --storage, a site loses the edges from PATCH /edges when its pod is replaced")
    (out / READER).parent.mkdir(exist_ok=True)
    folder.save_keyring(out, keyring, [SECRETS])
    image.write_context(out, recipe)
    folder.write_files(out, {SECRETS: files.pop(SECRETS)}, secret=True)
    folder.write_files(out, files)
    return tag


class _Manifests:
    def __init__(
        self, adjacency: Adjacency, options: Options, cluster: Cluster, keyring: Keyring
    ) -> None:
        self._adjacency, self._options, self._cluster = adjacency, options, cluster
        self._keyring = keyring
        self._names = safe_names(adjacency)
        # A pod's search path supplies the namespace and the cluster's domain.
        self._addresses = {
            vertex: Address(f"{cluster.name}-{name}-0.{cluster.name}", DEFAULT_PORT)
            for vertex, name in self._names.items()
        }
        self._vertices = {_INSTANCE: cluster.name, _COMPONENT: "vertex"}
        self._collector = {_INSTANCE: cluster.name, _COMPONENT: COLLECTOR}
        if options.tls:
            keyring.certify({self._names[v]: at.host for v, at in self._addresses.items()})
        self._parts = {
            site: packed_edges.pack(holding.edges)
            for site, holding in options.holdings.items()
            if holding.edges and _size(self._whole_files(site)) > MAX_SECRET_BYTES
        }

    def files(self) -> dict[str, list[Manifest]]:
        secrets = {vertex: self._vertex_files(vertex) for vertex in self._names}
        roster = collector_files(self._addresses, self._keyring, self._options.tls)
        workloads = [self._stateful_set(vertex, files) for vertex, files in secrets.items()]
        return {
            NETWORK: [self._service(), self._collector_policy(), *map(self._policy, self._names)],
            SECRETS: [
                *(self._secret(self._names[vertex], files) for vertex, files in secrets.items()),
                self._secret(COLLECTOR, roster),
            ],
            VERTICES: workloads,
            COLLECTOR_JOB: [self._job(fingerprint(repr(workloads)))],
            READER: [self._reader()],
        }

    def secrets_of_edges(self) -> list[Manifest]:
        return [
            self._opaque(f"{self._names[site]}-{name}", {name: part})
            for site, parts in self._parts.items()
            for name, part in parts.items()
        ]

    def _peers(self, vertex: VertexId) -> dict[VertexId, Address]:
        return {u: self._addresses[u] for u in self._adjacency[vertex]}

    def _vertex_files(self, vertex: VertexId) -> dict[str, str]:
        if vertex in self._parts:
            return self._files(vertex, {"edges": packed_edges.EDGES_PATH})
        return self._whole_files(vertex)

    def _whole_files(self, vertex: VertexId) -> dict[str, str]:
        holding = self._options.holding(vertex)
        return self._files(vertex, holding.settings) | holding.files

    def _files(self, vertex: VertexId, settings: Mapping[str, Any]) -> dict[str, str]:
        peers, tls = self._peers(vertex), self._options.tls
        secrets, files = self._keyring.vertex_secrets(vertex, self._names[vertex], peers, tls)
        return {
            SECRETS_FILE: to_toml({**own_settings(vertex, peers), **settings, **secrets}),
            **files,
        }

    def _object(self, version: str, kind: str, name: str | None, **body: Any) -> Manifest:
        cluster = self._cluster
        metadata: Manifest = {"name": f"{cluster.name}-{name}" if name else cluster.name}
        if cluster.namespace:
            metadata["namespace"] = cluster.namespace
        metadata["labels"] = {"app.kubernetes.io/name": "docd-node", _INSTANCE: cluster.name}
        return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}

    def _service(self) -> Manifest:
        spec = {
            "clusterIP": "None",
            # A failed look-up is cached, so names should resolve as early as they can.
            "publishNotReadyAddresses": True,
            "selector": self._vertices,
            "ports": [{"name": "docd", **_PORTS[0]}],
        }
        return self._object("v1", "Service", None, spec=spec)

    def _policy(self, vertex: VertexId) -> Manifest:
        name, around = self._names[vertex], [self._names[u] for u in self._adjacency[vertex]]
        among = [{"key": _VERTEX, "operator": "In", "values": around}]
        selector = {"matchLabels": self._vertices, "matchExpressions": among}
        # An empty list of peers would allow everyone.
        neighbours = [{"podSelector": selector}] if around else []
        collector = {"podSelector": {"matchLabels": self._collector}}
        ingress = [{"from": [*neighbours, collector], "ports": _PORTS}]
        egress = [{"to": neighbours, "ports": _PORTS}, _DNS] if around else []
        return self._network_policy(name, self._vertices | {_VERTEX: name}, ingress, egress)

    def _collector_policy(self) -> Manifest:
        vertices = {"to": [{"podSelector": {"matchLabels": self._vertices}}], "ports": _PORTS}
        return self._network_policy(COLLECTOR, self._collector, [], [vertices, _DNS])

    def _network_policy(
        self, name: str, labels: Mapping[str, str], ingress: list[Any], egress: list[Any]
    ) -> Manifest:
        spec = {
            "podSelector": {"matchLabels": labels},
            "policyTypes": ["Ingress", "Egress"],
            "ingress": ingress,
            "egress": egress,
        }
        return self._object("networking.k8s.io/v1", "NetworkPolicy", name, spec=spec)

    def _secret(self, name: str, files: Mapping[str, str]) -> Manifest:
        if (size := _size(files)) > MAX_SECRET_BYTES:
            raise InputError(f"the keys of {name} take {size:,} bytes, and a Secret holds 1 MiB")
        return self._opaque(name, {file: text.encode() for file, text in files.items()})

    def _opaque(self, name: str, contents: Mapping[str, bytes]) -> Manifest:
        data = {file: base64.b64encode(text).decode() for file, text in contents.items()}
        return self._object("v1", "Secret", name, type="Opaque", data=data)

    def _stateful_set(self, vertex: VertexId, files: Mapping[str, str]) -> Manifest:
        """A set of one pod, which comes back under the same name and never runs twice at once."""
        name, peers, cluster = self._names[vertex], self._peers(vertex), self._cluster
        labels = self._vertices | {_VERTEX: name}
        # Brackets suit either family, so this serves IPv4 and IPv6 clusters alike.
        variables = {"DOCD_LISTEN": f"[$(POD_IP)]:{DEFAULT_PORT}"}
        variables |= shared_environment(self._options) | own_environment(vertex, peers)
        options = self._options
        needed = site_bytes(options.sizes.get(vertex, Size()), options.method, options.on_arrays)
        pod, given = self._pod(name, ["node"], _resources(len(peers), needed)), [*files.values()]
        if vertex in self._parts:
            _unpack_first(pod, [f"{cluster.name}-{name}-{part}" for part in self._parts[vertex]])
            given += self._options.holding(vertex).files.values()
        pod["containers"][0] |= {
            "env": [
                {"name": "POD_IP", "valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}},
                *({"name": key, "value": value} for key, value in variables.items()),
            ],
            "ports": [{"name": "docd", "containerPort": DEFAULT_PORT}],
            **_probes(self._options.tls),
        }
        pod["containers"][0]["volumeMounts"].append({"name": "state", "mountPath": image.STATE_DIR})
        spec = {
            "serviceName": cluster.name,
            "replicas": 1,
            "podManagementPolicy": "Parallel",
            "selector": {"matchLabels": labels},
            "template": _template(labels, fingerprint(*given), pod),
        }
        if cluster.storage:
            spec["volumeClaimTemplates"] = [_claim(cluster)]
        else:
            pod["volumes"].append({"name": "state", "emptyDir": {}})
        return self._object("apps/v1", "StatefulSet", name, spec=spec)

    def _job(self, network: str) -> Manifest:
        """A Job's template cannot change, so applying another network over this one is refused
        aloud, where the old result would otherwise pass for the new."""
        arguments = [*collector_arguments(self._options), "--json", "--quiet"]
        pod = self._collecting_pod(arguments)
        template = _template(self._collector, network, pod)
        spec = {"backoffLimit": 0, "template": template}
        return self._object("batch/v1", "Job", COLLECTOR, spec=spec)

    def _reader(self) -> Manifest:
        """An idle pod in which `docd collect` can be run, so that its output needs no log."""
        pod = self._collecting_pod(["infinity"])
        pod["containers"][0]["command"] = ["sleep"]
        reader = self._object("v1", "Pod", "reader", spec=pod)
        reader["metadata"]["labels"] |= self._collector
        return reader

    def _collecting_pod(self, arguments: list[str]) -> Manifest:
        whole = Size(*map(sum, zip(*self._options.sizes.values(), strict=True)))
        resources = _resources(len(self._names), collector_bytes(whole))
        return self._pod(COLLECTOR, arguments, resources) | {"restartPolicy": "Never"}

    def _pod(self, name: str, arguments: list[str], resources: Manifest) -> Manifest:
        container = {
            "name": "docd",
            "image": self._cluster.image,
            "args": arguments,
            "resources": resources,
            "securityContext": {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            },
            "volumeMounts": [{"name": "keys", "mountPath": image.SECRETS_DIR, "readOnly": True}],
        }
        secret = {"secretName": f"{self._cluster.name}-{name}", "defaultMode": 0o440}
        return {
            "automountServiceAccountToken": False,
            # A Service called docd would set DOCD_PORT and the like.
            "enableServiceLinks": False,
            "terminationGracePeriodSeconds": 10,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": image.USER,
                "runAsGroup": image.USER,
                "fsGroup": image.USER,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [container],
            "volumes": [{"name": "keys", "secret": secret}],
        }


def _size(files: Mapping[str, str]) -> int:
    return sum(len(text.encode()) for text in files.values())


def _unpack_first(pod: Manifest, secrets: list[str]) -> None:
    """Have the pod join its edges from these Secrets before its daemon starts."""
    (daemon,) = pod["containers"]
    parts = {"name": "parts", "mountPath": packed_edges.PARTS_DIR, "readOnly": True}
    edges = {"name": "edges", "mountPath": packed_edges.EDGES_DIR}
    own = {"name": "edges", "command": packed_edges.UNPACK, "volumeMounts": [parts, edges]}
    shared = {key: daemon[key] for key in ("image", "resources", "securityContext")}
    pod["initContainers"] = [own | shared]
    daemon["volumeMounts"].append(edges | {"readOnly": True})
    sources = [{"secret": {"name": name}} for name in secrets]
    pod["volumes"] += [
        {"name": "parts", "projected": {"sources": sources, "defaultMode": 0o440}},
        {"name": "edges", "emptyDir": {}},
    ]


def _template(labels: Mapping[str, str], revision: str, pod: Manifest) -> Manifest:
    metadata = {"labels": labels, "annotations": {"docd-node/revision": revision}}
    return {"metadata": metadata, "spec": pod}


def _resources(links: int, needed_bytes: int) -> Manifest:
    """No CPU limit: every vertex waits for the slowest, so throttling one would slow all."""
    idle, graph = IDLE_BYTES // MIB + links // 4, (needed_bytes - IDLE_BYTES) // MIB
    return {
        "requests": {"cpu": "20m", "memory": f"{idle + graph}Mi"},
        "limits": {"memory": f"{4 * idle + 2 * graph}Mi"},
    }


def _probes(tls: bool) -> Manifest:
    """/health does not wait for neighbours. The limits are generous, as pods start all at once."""
    ask = {"path": "/health", "port": "docd", "scheme": "HTTPS" if tls else "HTTP"}

    def probe(period: int, failures: int) -> Manifest:
        timing = {"periodSeconds": period, "timeoutSeconds": 5, "failureThreshold": failures}
        return {"httpGet": ask, **timing}

    return {
        "startupProbe": probe(5, 60),
        "readinessProbe": probe(10, 3),
        "livenessProbe": probe(20, 6),
    }


def _claim(cluster: Cluster) -> Manifest:
    spec = {
        "accessModes": ["ReadWriteOnce"],
        "resources": {"requests": {"storage": cluster.storage}},
        **({"storageClassName": cluster.storage_class} if cluster.storage_class else {}),
    }
    return {"metadata": {"name": "state"}, "spec": spec}
