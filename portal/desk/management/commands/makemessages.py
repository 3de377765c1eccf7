import ast
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.commands import makemessages

from portal import phrasebook
from portal.text import words

_WORDS_IN_A_KEY = 6
_HEADING = """\
# The key under which each phrase is stored, and its English text. `make messages` adds to it.
# Never remove or rename a key. To reword a phrase, change it in the code and put the new text first:
#   "app.key" = ["The new text.", "The former text."]
"""


class Command(makemessages.Command):
    """Also gives each new phrase a key, and keeps the translation of every phrase that ever had one."""

    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=phrase"]
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]

    def process_locale_dir(self, locale_dir: Any, files: list[Any]) -> None:
        if self.domain != "django" or locale_dir is makemessages.NO_LOCALE_DIR:
            super().process_locale_dir(locale_dir, files)
            return
        book = Path(locale_dir, phrasebook._FILE_NAME)
        sources = [Path(file.path) for file in files if file.path.endswith(".py")]
        _add_keys(book, [text for source in sources for text in _phrases_in(source)], self._all_books())
        # xgettext reads the book as one more source file.
        with tempfile.NamedTemporaryFile("w", suffix=".py", dir=".", encoding="utf-8") as listing:
            listing.writelines(f"phrase({texts[0]!r})\n" for texts in phrasebook._wordings(book).values())
            listing.flush()
            extra = self.translatable_file_class(".", Path(listing.name).name, locale_dir)
            super().process_locale_dir(locale_dir, [*files, extra])

    def _all_books(self) -> list[Path]:
        return [*phrasebook._paths(), *(Path(folder, phrasebook._FILE_NAME) for folder in self.locale_paths)]


def _phrases_in(source: Path) -> Iterator[str]:
    """The text of each `phrase("…")`, in the order of the file."""
    calls = [node for node in ast.walk(ast.parse(source.read_text("utf-8"))) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        is_phrase = isinstance(call.func, ast.Name) and call.func.id == "phrase"
        text = call.args[0] if is_phrase and call.args else None
        if isinstance(text, ast.Constant) and isinstance(text.value, str):
            yield text.value


def _add_keys(book: Path, texts: list[str], all_books: list[Path]) -> None:
    """A text that another book already has keeps that key."""
    entries = {key: known for path in [*all_books, book] for key, known in phrasebook._wordings(path).items()}
    with_key = {text for known in entries.values() for text in known}
    app_folder = book.resolve().parents[1]
    prefix = app_folder.name if (app_folder / "__init__.py").exists() else "portal"
    lines = []
    for text in dict.fromkeys(texts):
        if text not in with_key:
            key = _free_key(prefix, text, taken=entries)
            entries[key] = [text]
            lines.append(f'"{key}" = {json.dumps(text, ensure_ascii=False)}\n')
    if lines:
        before = book.read_text("utf-8") if book.exists() else _HEADING
        book.write_text(before + "".join(lines), "utf-8")


def _free_key(prefix: str, text: str, *, taken: dict[str, list[str]]) -> str:
    first_words = words(text.replace(")s", ")"))[:_WORDS_IN_A_KEY]
    stem = f"{prefix}.{'_'.join(first_words)}"
    key = stem
    number = 1
    while key in taken:
        number += 1
        key = f"{stem}_{number}"
    return key
