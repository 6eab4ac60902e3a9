"""Earthquake catalogs: the table of events, and the ways to get one."""

from core.catalogs._bundled import load_bundled
from core.catalogs._catalog import Catalog
from core.catalogs._fetch import KOERI_MARMARA as KOERI_MARMARA
from core.catalogs._fetch import SERVICES as SERVICES
from core.catalogs._fetch import fetch
from core.catalogs._read import MAX_BYTES as MAX_BYTES
from core.catalogs._read import ROLES as ROLES
from core.catalogs._read import Preview as Preview
from core.catalogs._read import Unsettled as Unsettled
from core.catalogs._read import preview as preview
from core.catalogs._read import read
from core.catalogs._read import read_bytes as read_bytes
from core.catalogs._simulate import simulate
from core.catalogs._structured._quakeml import OUR_IDS as OUR_IDS
from core.catalogs._structured._quakeml import is_quakeml as is_quakeml
from core.catalogs._structured._quakeml_picks import QuakeMLPicks as QuakeMLPicks
from core.catalogs._write import FORMATS as FORMATS
from core.catalogs._write import catalog_bytes as catalog_bytes
from core.catalogs._write import format_of as format_of
from core.catalogs._write import losses as losses
from core.catalogs._write import read_by_obspy as read_by_obspy
from core.catalogs._write import write
from core.catalogs._write_quakeml import event_tree as event_tree
from core.catalogs._write_quakeml import quakeml_bytes as quakeml_bytes

__all__ = ["Catalog", "fetch", "load_bundled", "read", "simulate", "write"]
