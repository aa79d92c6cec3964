"""The dashboard's files. They hold no data, so they need no sign-in."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

STATIC = Path(__file__).parent / "static"
router = APIRouter(include_in_schema=False)


def _page(name: str) -> FileResponse:
    if not (STATIC / name).exists():
        raise HTTPException(503, "the dashboard has not been built: run `make setup`")
    return FileResponse(STATIC / name, headers={"Cache-Control": "no-cache"})


@router.get("/")
def dashboard() -> FileResponse:
    return _page("index.html")


@router.get("/docs")
def api_docs() -> FileResponse:
    return _page("docs.html")


@router.get("/assets/{name}")
def asset(name: str) -> FileResponse:
    for path in (STATIC / "assets").glob("*"):
        if path.name == name:  # Their names carry a hash of their content.
            return FileResponse(path, headers={"Cache-Control": "max-age=31536000, immutable"})
    raise HTTPException(404, "there is no such file")
