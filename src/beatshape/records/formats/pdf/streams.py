"""Opening a PDF so that no stream unpacks past the limit, and none is used if it is damaged."""

import io
import zlib
from typing import Any

from pdfminer import pdftypes
from pdfminer.ascii85 import ascii85decode, asciihexdecode
from pdfminer.lzw import LZWDecoder
from pdfminer.pdfdocument import PDFDocument, PDFEncryptionError
from pdfminer.pdfparser import PDFParser

from beatshape.errors import BeatshapeError
from beatshape.records.limits import MAX_PDF_DRAWING_BYTES

_END_WITHIN_BYTES = 2**12


def require_within_limit(size: int) -> None:
    """Refuse a stream, or all the pages' drawing commands together, of so many bytes."""
    if size > MAX_PDF_DRAWING_BYTES:
        raise BeatshapeError(
            f"its drawing exceeds the limit of {MAX_PDF_DRAWING_BYTES // 2**20} MiB; "
            "export the pages of one ECG"
        )


def _unpacked(content: bytes, method: Any) -> bytes:
    if method in pdftypes.LITERALS_FLATE_DECODE:
        inflater = zlib.decompressobj()
        plain = inflater.decompress(content, MAX_PDF_DRAWING_BYTES + 1)
        require_within_limit(len(plain))
        if content.strip() and not inflater.eof:
            raise BeatshapeError("it is damaged: a part of its drawing is cut off")
        return plain
    if method in pdftypes.LITERALS_LZW_DECODE:
        unpacked = bytearray()
        for chunk in LZWDecoder(io.BytesIO(content)).run():
            unpacked += chunk
            require_within_limit(len(unpacked))
        return bytes(unpacked)
    if method in pdftypes.LITERALS_ASCII85_DECODE:
        return ascii85decode(content)
    if method in pdftypes.LITERALS_ASCIIHEX_DECODE:
        return asciihexdecode(content)
    raise BeatshapeError(f"its drawing is compressed with {method}, which is not supported")


class _CheckedStream(pdftypes.PDFStream):
    """pdfminer would unpack any size, and keep whatever it gets out of a damaged stream."""

    def decode(self) -> None:
        content = self.get_rawdata() or b""
        if self.decipher:
            content = self.decipher(self.objid or 0, self.genno or 0, content, self.attrs)
        for method, _ in self.get_filters():
            try:
                content = _unpacked(content, method)
            except zlib.error:
                raise BeatshapeError("it is damaged: a part of it cannot be decompressed") from None
        super().decode()


class _Parser(PDFParser):
    def push(self, *entries: Any) -> None:
        for place, item in entries:
            if type(item) is pdftypes.PDFStream:
                item = _CheckedStream(item.attrs, item.get_rawdata() or b"", item.decipher)
            super().push((place, item))


def open_document(content: bytes) -> PDFDocument:
    """A PDF file's objects, which are read when they are asked for."""
    if b"%PDF-" not in content[:1024]:
        raise BeatshapeError("not a PDF file: it does not begin as one")
    if b"%%EOF" not in content.rstrip(b"\0 \r\n")[-_END_WITHIN_BYTES:]:
        raise BeatshapeError("the PDF is truncated: it does not end as one")
    try:
        return PDFDocument(_Parser(io.BytesIO(content)))
    except PDFEncryptionError:
        raise BeatshapeError("the PDF needs a password; save it without one") from None
