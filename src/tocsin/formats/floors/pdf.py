"""A page of a PDF to a picture."""

from __future__ import annotations

import pypdfium2
from PIL import Image

from tocsin.errors import InputError, counted


def render_pdf(data: bytes, page: int | None, side: int) -> tuple[Image.Image, float]:
    """The picture, `side` pixels long, and the page's width in metres."""
    try:
        with pypdfium2.PdfDocument(data) as document:
            pages = counted(len(document), "page")
            if page is None and len(document) > 1:
                raise InputError(f"this has {pages}; give 'page', counting from 1")
            if page is not None and not 1 <= page <= len(document):
                raise InputError(f"this has {pages}, and no page {page}", path=("page",))
            sheet = document[(page or 1) - 1]
            width, height = sheet.get_size()
            picture = sheet.render(scale=(side - 0.01) / max(width, height)).to_pil()
            return picture.convert("RGB"), width * 0.0254 / 72
    except pypdfium2.PdfiumError as error:
        if error.err_code == pypdfium2.raw.FPDF_ERR_PASSWORD:
            raise InputError("this PDF needs a password; save a copy without one") from None
        raise InputError("this is not a whole PDF") from None
