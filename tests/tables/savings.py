"""The many ways in which one table can be saved."""

import gzip
import io
import zipfile


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(table):
    buffer = io.BytesIO()
    table.to_excel(buffer, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


def savings(table):
    text = table.to_csv(index=False)
    header, body = text.split("\n", 1)
    return {
        **{page: text.encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850")},
        **{f"separator {s!r}": table.to_csv(index=False, sep=s).encode() for s in ";\t| "},
        "decimal comma": table.to_csv(index=False, sep=";", decimal=",").encode(),
        "quoted decimal comma": table.to_csv(index=False, decimal=",", quoting=1).encode(),
        "upper case": f"{header.upper()}\n{body}".encode(),
        "windows": text.replace("\n", "\r\n").encode(),
        "old mac": text.replace("\n", "\r").encode(),
        "no last line end": text.rstrip().encode(),
        "title": f"Station data, 2021\n\nMade on 3 May;,,\n{text}".encode(),
        "footer": f"{text}\nSource: simulated, 2021".encode(),
        "empty rows": text.replace("\n", "\n,,\n\n", 3).encode(),
        "spaces": text.replace(",", " , ").encode(),
        "trailing separator": text.replace("\n", ",\n").encode(),
        "row numbers": table.reset_index(drop=True).to_csv().encode(),
        "gzip": gzip.compress(text.encode()),
        "zip": zipped(table=text),
        "workbook": workbook(table),
        "parquet": table.to_parquet(index=False),
    }
