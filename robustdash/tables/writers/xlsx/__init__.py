"""Tables as Excel workbooks.

The XML is our own, made in chunks and packed straight into a zip in memory. The libraries either hold
every cell as a Python object or go through temporary files, and users' data must stay off the disk.
"""
