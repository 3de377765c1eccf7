from django.apps.registry import Apps
from django.db import migrations


def hide_where_work_has_begun(apps: Apps, schema_editor: object) -> None:
    if apps.get_model("cases", "Message").objects.filter(sent_at__isnull=False).exists():
        counters = apps.get_model("cases", "Counter").objects
        counters.get_or_create(name="first steps hidden", defaults={"value": 1})


class Migration(migrations.Migration):
    dependencies = [("desk", "0007_quick_desk"), ("cases", "0010_quick_desk")]

    operations = [migrations.RunPython(hide_where_work_has_begun, migrations.RunPython.noop)]
