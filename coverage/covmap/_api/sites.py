"""Site lists as covmap understands them."""

from typing import TYPE_CHECKING, Any, Unpack

from covmap._api.feedback import SpokenNotes
from covmap._study.options import Options
from covmap._study.study import understood_sites

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read_sites(source: Any, **options: Unpack[Options]) -> "GeoDataFrame":
    """The sectors of a site file or a study, in the standard columns and units.

    The table may be edited and given to any function in place of the file.
    """
    return understood_sites(source, options, SpokenNotes()).to_frame()
