"""Long jobs that work through an archive, and resume after a kill."""

from core.workflows import *
from core.workflows import __all__ as __all__
