"""The report, the tables, the script and the saved analysis."""

from functools import partial

import streamlit as st

from robustdash.report import saved
from robustdash.report.changes import change_log
from robustdash.report.methods import methods_paragraph
from robustdash.report.page import report
from robustdash.report.r_script import claim_script
from robustdash.report.script import script
from robustdash.ui.browser import downloads
from robustdash.ui.data_page import reading
from robustdash.ui.elements import page_link, toolbar
from robustdash.ui.server.shell_parts import show_copy_status
from robustdash.ui.session import fitting
from robustdash.ui.session.waiting import view_of
from robustdash.ui.views import controls, details
from robustdash.wording import counted

# A script of this many characters or more can be downloaded, but is not shown.
LONGEST_SHOWN = 4000

controls.header("Report and downloads")
document = fitting.need_document()
summary = st.container()
left, right = st.columns(2)

with right.container(border=True):
    st.subheader("Come back to it later", anchor=False)
    st.write(
        "A small file of your settings, decisions and notes. Of the data, it holds only the cells you mended, "
        "and what your problems quote."
    )
    downloads.download("Save the analysis", document, "-analysis.json", partial(saved.to_json, document))
    reading.analysis_opener(document)
    show_copy_status("export")

with left.container(border=True):
    st.subheader("The mended table", anchor=False)
    cells, rows = counted(document.mended.count, "cell"), counted(int(document.excluded.sum()), "row")
    st.write(f"Your table with its corrections ({cells}), and without the excluded rows ({rows}).")
    mended_downloads = toolbar()
    with mended_downloads:
        downloads.csv_download("Mended CSV", document, "mended", document.cleaned)
    differences = downloads.show_differences(document)
    if document.table.stored:
        st.caption(
            "The Excel file is a new workbook, in which cells keep their types. Your other sheets, formulas, "
            "fonts and colours aren't carried over, so keep the original."
        )

# The downloads above need no analysis, so they are there even if it fails.
with summary:
    analysis = fitting.need_analysis(document, with_numbers=False)
    details.show_headline(analysis)

with mended_downloads:
    downloads.excel_download(document, analysis, "mended")
    if document.decisions or differences:
        downloads.csv_download("Log of changes", document, "changes", partial(change_log, document))

with left.container(border=True):
    st.subheader("Report", anchor=False)
    st.write(
        "One page to send or print: findings, linked plots, the rows to check, corrections and methods. "
        "It works offline, and it contains your data."
    )
    build = partial(report, document, analysis)
    downloads.download("Download the report", document, "-report.html", build, primary=True)
with left.container(border=True):
    st.subheader("The table with verdicts", anchor=False)
    st.write("Every row, with its verdict, reason and note.")
    downloads.verdict_downloads(document, analysis)

with right.container(border=True):
    st.subheader("Repeat it in Python", anchor=False)
    code = script(document)
    if len(code) < LONGEST_SHOWN:
        st.code(code, wrap_lines=True, height=220)
    with st.container(horizontal=True):
        downloads.download("The script", document, "-script.py", lambda: code)
        label = "The data that it reads"
        downloads.download(label, document, "-original", lambda: document.content, name=document.name)

with right.container(border=True):
    st.subheader("Repeat your claim in R", anchor=False)
    st.write(
        "The corrections, and the classical test under each treatment, in base R. It contains the columns it uses."
    )
    with toolbar():
        downloads.download("The R script", document, "-claim.R", partial(claim_script, document, analysis))
        page_link("impact", "Choose the claim", "balance")

st.subheader("Methods paragraph", anchor=False)
key = ("methods", document.stamp)
paragraph = view_of(document, "Writing…", key, lambda: methods_paragraph(document, analysis))
st.code(paragraph, language=None, wrap_lines=True)
st.caption("Every plot has PNG and SVG links beside its title.")
