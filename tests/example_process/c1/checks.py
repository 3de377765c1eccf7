from portal.requests.electricity import checks as electricity


def _other_requests(request, move):
    for other in request.siblings():
        yield electricity.in_course(other)


AT_DELIVERY = (electricity.holder_checks,)
AT_SUBMISSION = (*AT_DELIVERY, _other_requests)
