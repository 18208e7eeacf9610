"""The TLS contexts that a daemon has loaded. SIGHUP replaces them all at once."""

import ssl

from docd_node.config.address import is_url
from docd_node.config.node import NodeConfig
from docd_node.config.tls import serves_for_dialling, tls_context


class Certificates:
    def __init__(self, config: NodeConfig) -> None:
        authority, own = config.tls_ca, (config.tls_cert, config.tls_key)
        self.listening = tls_context(authority, *own, server=True) if authority else None
        self._dialling = tls_context(authority, *own) if authority else None
        self._proxies = tls_context(config.proxy_ca, *own) if config.proxy_ca else None
        self.flaw: str | None = None
        """Why peers will hang up on this daemon's calls."""
        if authority and not serves_for_dialling(authority, *own):
            self.flaw = (
                f"the certificate {config.tls_cert} lacks the extended key usage clientAuth, so "
                "peers hang up on this daemon's calls: issue one with serverAuth and clientAuth"
            )

    def for_dialling(self, address: str) -> ssl.SSLContext | bool:
        """What aiohttp takes as `ssl`. True stands for the system's authorities."""
        return (self._proxies if is_url(address) else self._dialling) or True
