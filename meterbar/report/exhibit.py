"""A plot or a picture, ready to be saved and to be shown in a report."""

from base64 import b64encode
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Exhibit:
    #: The end of its file's name, as in ``profile.svg``.
    file: str
    title: str
    caption: str
    content: bytes = field(repr=False)

    @property
    def uri(self) -> str:
        kind = "svg+xml" if self.file.endswith(".svg") else "png"
        return f"data:image/{kind};base64,{b64encode(self.content).decode()}"
