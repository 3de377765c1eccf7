"""The bases of requests. They are proxies of `Case`, and belong to its app's migrations."""

from portal.requests.contracting import ContractRequest
from portal.requests.flow import Request

__all__ = ["ContractRequest", "Request"]
