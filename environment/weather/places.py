"""The scenario's `weather` when it names a place: turned into a file of that place's typical year."""

from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from wattville.base.errors import Fault, invalid
from wattville.base.values import Text, number, word
from wattville.environment.files.frames import keep_with_results
from wattville.environment.weather import pvgis
from wattville.environment.weather.sources import BUNDLED, LiveWeatherKeys
from wattville.environment.weather.towns import find_town, nearest_town

_Latitude: Any = number(-90, 90)
_Longitude: Any = number(-180, 180)
_Bundled: Any = word(*BUNDLED)
_failed: dict[tuple[str, Path], Fault] = {}  # so that all the runs of one program have the same stand-in


def names_a_place(weather: Any) -> bool:
    return isinstance(weather, dict) and "file" not in weather and bool(weather.keys() & WeatherPlace.model_fields)


class WeatherPlace(LiveWeatherKeys):
    """A town or coordinates, whose typical year is downloaded once."""

    place: Text = Field("", description='A town and its country, such as "Leeds, GB"')
    latitude: _Latitude = Field(None, description="Degrees north")
    longitude: _Longitude = Field(None, description="Degrees east")
    stand_in: _Bundled = Field(None, description="Bundled weather to use if the download fails")

    @model_validator(mode="wrap")
    @classmethod
    def _is_quoted(cls, data: Any, handler: Callable[[Any], Any]) -> Any:
        if "place" in data and any(data[key] == {} for key in data.keys() - cls.model_fields):
            raise invalid("a comma splits the place's name in two", 'Put it in quotes: {place: "Leeds, GB"}')
        return handler(data)

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if [self.latitude, self.longitude].count(None) != (2 if self.place.strip() else 0):
            raise invalid("this does not name one place", "Give either place, or latitude and longitude, or file")
        if self.live and self.stand_in:
            fix = "Remove one of them; the typical year is downloaded only once"
            raise invalid("under a stand-in's sun, the live weather of this place would be wrong", fix)
        self.check_topic_keys()
        return self

    def as_file(self, stated_zone: tzinfo | None) -> tuple[dict[str, Any], list[str]]:
        """The keys of a `WeatherFile`, and notes. `stated_zone` is the scenario's, if it names one."""
        notes = []
        if self.place.strip():
            town = find_town(self.place)
            name, latitude, longitude, zone = str(town), town.latitude, town.longitude, town.zone
        else:
            latitude, longitude, zone = self.latitude, self.longitude, str(stated_zone)
            name = f"{latitude:g}° north, {longitude:g}° east"
            if stated_zone is None:
                zone = (town := nearest_town(latitude, longitude)).zone
                notes.append(f"the time zone is taken to be {zone}, as in {town}; if it is not, give 'timezone'")
        path = pvgis.cached_file(latitude, longitude)
        attempt = pvgis.address(), path
        if not path.is_file() and not (self.stand_in and attempt in _failed):
            try:
                pvgis.download(latitude, longitude)
            except pvgis.UnavailableError as error:
                if not self.stand_in:
                    raise
                _failed[attempt] = error.faults[0]
        if not path.is_file():
            notes.append(f"the weather is not that of {name}: {_failed[attempt]}")
            return {"file": self.stand_in, "moved_to": zone}, notes
        keep_with_results(path)
        notes.append(f"the weather is a typical year of {name}, from PVGIS (© European Union)")
        return {"file": str(path), "local_timezone": zone}, notes
