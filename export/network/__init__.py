"""An int8 network as C."""

from .folder import NetworkExport, export_network, is_network_file
from .program import LayerProfile, NetworkProfile, network_profile, network_sources

__all__ = [
    "LayerProfile",
    "NetworkExport",
    "NetworkProfile",
    "export_network",
    "is_network_file",
    "network_profile",
    "network_sources",
]
