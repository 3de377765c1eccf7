from django.urls import path, re_path

from portal.api._views import about, cases, events, files, payments, requests, supplies

urlpatterns = [
    path("api/v1/supplies/", supplies.SupplyList.as_view(), name="api_supplies"),
    path("api/v1/supplies/<str:cups>/", supplies.Supply.as_view(), name="api_supply"),
    path("api/v1/cases/", cases.CaseList.as_view(), name="api_cases"),
    path("api/v1/cases/<int:pk>/", cases.CaseDetail.as_view(), name="api_case"),
    path("api/v1/cases/<int:pk>/actions/<str:action>/", cases.CaseAction.as_view(), name="api_action"),
    path("api/v1/messages/<int:pk>/xml/", cases.MessageXml.as_view(), name="api_message_xml"),
    path("api/v1/processes/", requests.ProcessList.as_view(), name="api_processes"),
    path("api/v1/requests/", requests.NewRequest.as_view(), name="api_requests"),
    path("api/v1/requests/<str:process>/", requests.RequestFields.as_view(), name="api_request_fields"),
    path("api/v1/payments/", payments.NewPayment.as_view(), name="api_payments"),
    path("api/v1/payments/<int:pk>/void/", payments.VoidPayment.as_view(), name="api_void_payment"),
    path("api/v1/files/", files.NewFile.as_view(), name="api_files"),
    path("api/v1/files/<int:pk>/", files.FileDetail.as_view(), name="api_file"),
    path("api/v1/documents/", files.NewDocument.as_view(), name="api_documents"),
    path("api/v1/events/", events.EventList.as_view(), name="api_events"),
    path("api/v1/openapi.json", about.openapi, name="api_openapi"),
    re_path(r"^api/v1/", about.no_such_route, name="api_unknown"),
    path("api/docs/", about.reference, name="api_reference"),
    path("metrics", about.Metrics.as_view(), name="metrics"),
]
