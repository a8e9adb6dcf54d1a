"""The formats in which agencies issue their station files.

To add an agency, put a file in one of the subfolders, and give it a tuple named `FORMATS`. There is no list to edit.
`networks/ecad.py` is a short example, and `data_services/nsrdb.py` is one that leaves the parsing to pvlib.
"""
