from portal.supplies.models import _personal_data  # noqa: F401
from portal.supplies.models.agents import Distributor, DistributorCode, Retailer, Sector
from portal.supplies.models.customers import Customer, CustomerWord, SupplyChange, SupplyPoint
from portal.supplies.models.reference import ColumnTitle, Holiday, SchemaPack, Setting

__all__ = [
    "ColumnTitle",
    "Customer",
    "CustomerWord",
    "Distributor",
    "DistributorCode",
    "Holiday",
    "Retailer",
    "SchemaPack",
    "Sector",
    "Setting",
    "SupplyChange",
    "SupplyPoint",
]
