"""A database that has run a migration never runs it again, so an edit would reach new installations only."""

from bench.releases import CHECKOUT


def test_no_released_migration_is_edited_or_removed(release):
    released = sorted(release.glob("**/migrations/[0-9]*.py"))
    assert released
    for path in released:
        name = path.relative_to(release)
        assert (CHECKOUT / name).read_bytes() == path.read_bytes(), name
