"""The report, the tables, the script and the saved analysis."""

import streamlit as st

from robustdash.report import saved
from robustdash.report.methods import methods_paragraph
from robustdash.report.page import report
from robustdash.report.script import script
from robustdash.tables.wording import counted
from robustdash.ui import controls, details, fitting, opening
from robustdash.ui.downloads import download, table_downloads

controls.header("Report and downloads")
document = fitting.need_document()
summary = st.container()
left, right = st.columns(2)

with right.container(border=True):
    st.subheader("Come back to it later", anchor=False)
    st.write("A small file of your settings, exclusions and notes. It holds none of the data.")
    download("Save the analysis", document, "-analysis.json", lambda: saved.to_json(document))
    opening.analysis_opener(document)

with summary:
    analysis = fitting.need_analysis(document)
    details.show_headline(analysis)

with left.container(border=True):
    st.subheader("Report", anchor=False)
    st.write(
        "One page to send or print: findings, linked plots, the rows to check, and methods. "
        "It works offline, and it contains your data."
    )
    download(
        "Download the report", document, "-report.html", lambda: report(document, analysis), primary=True
    )

with left.container(border=True):
    st.subheader("Tables", anchor=False)
    st.write("Your table with each row's verdict, reason and note:")
    table_downloads(document, "verdicts", lambda: document.annotated(analysis))
    st.write(f"Your table without the excluded rows ({counted(int(document.excluded.sum()), 'row')}):")
    table_downloads(document, "cleaned", document.cleaned)

with right.container(border=True):
    st.subheader("Repeat it in Python", anchor=False)
    code = script(document)
    if len(code) < 4000:
        st.code(code, wrap_lines=True, height=220)
    with st.container(horizontal=True):
        download("The script", document, "-script.py", lambda: code)
        st.download_button(
            "The data that it reads",
            lambda: document.content,
            document.name,
            on_click="ignore",
            icon=":material/download:",
        )

st.subheader("Methods paragraph", anchor=False)
st.code(methods_paragraph(document, analysis), language=None, wrap_lines=True)
st.caption("Every plot has PNG and SVG links beside its title.")
