"""The words that tables use for dates, stations and missing values."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache

from xdma.labeled.inputs.long_frames import ASSET_NAMES


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING_WORDS = _words("na n/a n.a. #n/a #na <na> nan -nan nat null none nil missing nd n.d.")
MISSING_WORDS |= _words("#div/0! #value! #ref! #num! #name? #null!")
MISSING_SIGNS = " .*-–—?"

# Dates without a known name are looked for in so many leading columns.
LEADING_COLUMNS = 4
DATE_PARTS = {
    "year": _words("year years yr yyyy jahr annee an ano anno jaar rok ar vuosi год 年"),
    "quarter": _words("quarter qtr q quartal trimestre kwartaal"),
    "month": _words("month mon mo mm mnth monat mois mes mese maand mesic miesiac месяц 月"),
    "day": _words("day dy da dd tag jour dia giorno dag den dzien день 日"),
    "day_of_year": _words("doy dayofyear yday jday julianday"),
    "hour": _words("hour hr hh stunde heure hora ora uur hodina"),
    "minute": _words("minute min mn mi"),
    "second": _words("second sec ss"),
}
MJD_NAMES = _words("mjd modifiedjulianday modifiedjuliandate")
DATE_NAMES = MJD_NAMES | _words(
    "date dates datetime datum fecha timestamp yyyymmdd yyyymm yearmonth decimaldate decimalyear "
    "observationdate tradedate messdatum дата 日付 年月日 日期 yyyyddd yyyydoy"
)
TIME_NAMES = DATE_NAMES | _words("time zeit period timeperiod epoch unixtime validtime opentime")
HEADER_WORDS = TIME_NAMES | DATE_PARTS["year"]
"""A line that has one of these most likely names the columns."""
CLOSING_PRICES = ("adjclose", "close", "closeprice", "price")
"""The best for an analysis first."""
COUNTER_NAMES = _words("index idx step row no nr n i obs sample unnamed0 rownames")
STATION_NAMES = frozenset(ASSET_NAMES) | _words(
    "station stationid stationsid stationname stationcode stationnumber staid stn stnid site "
    "siteid siteno sitename location city country region name id"
)
POSITION_NAMES = {
    "lat": _words("lat latitude"),
    "lon": _words("lon long lng longitude"),
    "elevation": _words("elevation elev altitude"),
}
TOTAL_NAMES = _words("total totals grandtotal sum summe mean average avg gesamt")
RUNNING_SEASONS = tuple("djfmamjjasondj"[first : first + 3] for first in range(12))
"""DJF, JFM and so on, by their middle months."""

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


def tidy(name: str) -> str:
    """A name without differences that do not show: in spacing, or in how accents are stored."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


@lru_cache(maxsize=2**15)
def plain(name: str) -> str:
    """A name without case, accents, punctuation or a remark in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[].*", "", name)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare.casefold())))


def month_number(word: str) -> int | None:
    """The month that a word names or abbreviates."""
    months = _months_by_start().get(plain(word), set())
    return min(months) if len(months) == 1 else None


@cache
def _months_by_start() -> dict[str, set[int]]:
    months: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTHS, start=1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    return months


def middle_month(season: str) -> int | None:
    """The month in the middle of three, such as 1 for DJF."""
    return RUNNING_SEASONS.index(season.lower()) + 1 if season.lower() in RUNNING_SEASONS else None


def fold(name: str) -> str:
    """A name as it is compared with what the user typed."""
    return tidy(name).casefold()


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or holds one of the usual marks for no value."""
    return not cell.strip(MISSING_SIGNS) or cell.lower() in MISSING_WORDS
