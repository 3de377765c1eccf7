from django.urls import URLPattern, path

from portal.desk._personal_data import views

urlpatterns: list[URLPattern] = [
    path("customers/<int:pk>/export/", views.export_customer, name="export_customer"),
    path("erasure/", views.erasure, name="erasure"),
    path("erasure/<int:pk>/confirm/", views.confirm_erasure, name="confirm_erasure"),
]
