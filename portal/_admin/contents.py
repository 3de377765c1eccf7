"""The admin's table of contents, by what a supervisor does. A model that it does not list is technical."""

from dataclasses import dataclass, field

from django.utils.translation import gettext_lazy as _

from portal.text import Label


@dataclass(frozen=True)
class Entry:
    """How one model is introduced."""

    about: Label = ""
    # Where the model's own plural does not say it well.
    name: Label = ""
    # Whole, since Spanish needs the article that goes with the noun.
    adding: Label = ""


@dataclass(frozen=True)
class Section:
    key: str
    title: Label
    # By the model's label in lower case, in the order in which they are shown.
    entries: dict[str, Entry] = field(default_factory=dict)


APPROVALS = Section("approvals", _("Approvals waiting"))
PEOPLE = Section(
    "people",
    _("People and roles"),
    {
        "auth.user": Entry(
            _("Who can sign in, and with which role. Unlock someone, or reset their second factor."),
            name=_("People"),
            adding=_("Add a person"),
        ),
        "auth.group": Entry(_("What each of the three roles can do."), name=_("Roles")),
    },
)
DISTRIBUTORS = Section(
    "distributors",
    _("Distributors and their health"),
    {
        "supplies.distributor": Entry(
            _("How files are exchanged with each one. Open one to connect it by SFTP, or to test it."),
            adding=_("Add a distributor"),
        ),
        "cases.message": Entry(_("All that was sent and received. Retry a delivery from here.")),
    },
)
RULES = Section(
    "rules",
    _("Rules and holidays"),
    {
        "supplies.setting": Entry(_("Terms, safeguards and other rules that the portal applies.")),
        "supplies.holiday": Entry(
            _("The national ones are already counted. Add your own, and deadlines are worked out again."),
            adding=_("Add a holiday"),
        ),
        "supplies.retailer": Entry(_("Our company's name and agent codes.")),
        "supplies.schemapack": Entry(
            _("New versions of the CNMC's formats, each in force from its date."),
            adding=_("Add a schema pack"),
        ),
    },
)
LETTERS = Section(
    "letters",
    _("Letters"),
    {
        "desk.mailtemplate": Entry(_("The wording of each e-mail to customers, and whether it is sent.")),
        "desk.mail": Entry(_("Each e-mail to a customer or a colleague, and whether it left.")),
    },
)
INTEGRATIONS = Section(
    "integrations",
    _("Integrations"),
    {
        "api.token": Entry(
            _("The keys with which other programs read the portal, or act in it."), adding=_("Create a token")
        ),
        "api.endpoint": Entry(
            _("The programs that the portal tells of what happens."), adding=_("Add a webhook")
        ),
        "api.delivery": Entry(_("What each webhook was sent, and what is still to be sent.")),
        "api.feedevent": Entry(_("All that has happened, as other programs are told of it.")),
    },
)
AUDIT = Section(
    "audit",
    _("Audit"),
    {
        "cases.event": Entry(_("Who did what on each case, and when.")),
        "supplies.viewing": Entry(_("Each time that someone saw or downloaded a customer's data.")),
        "admin.logentry": Entry(
            _("What supervisors have added, changed or deleted here."),
            name=_("Changes in the administration"),
        ),
        "supplies.erasure": Entry(_("Who erased the data of former customers, when, and how much.")),
    },
)
TECHNICAL = Section(
    "technical",
    _("Technical tables"),
    {
        "cases.case": Entry(_("Every case. One that will never end can be closed by hand.")),
        "cases.deadline": Entry(_("The deadlines of every case, with their legal basis.")),
        "cases.document": Entry(_("Attached documents. Their public links can be revoked.")),
        "supplies.customer": Entry(_("The holders of the supply points."), adding=_("Add a customer")),
        "supplies.supplypoint": Entry(
            _("Each CUPS, with its contract as it stands today."), adding=_("Add a supply point")
        ),
        "supplies.supplychange": Entry(_("The milestones of each supply point.")),
        "contracts.statement": Entry(_("What each source has said about each contract.")),
        "contracts.conflict": Entry(_("The data on which two sources disagree.")),
        "contracts.payment": Entry(_("The payments of debts that have been recorded.")),
        "contracts.summary": Entry(_("What each contract's record last added up to.")),
        "selfconsumption.participation": Entry(_("What each activation said about each CAU.")),
        "supplies.distributorcode": Entry(
            _("Which distributor each agent code belongs to."), adding=_("Add an agent code")
        ),
        "exchange.channel": Entry(_("The last success and the last failure with each SFTP server.")),
        "exchange.incomingfile": Entry(_("Every file that came in.")),
        "exchange.parcel": Entry(_("Gas batches, and zips for web portals.")),
        "exchange.remotefile": Entry(_("The files that are still on a distributor's server.")),
        "exchange.heartbeat": Entry(_("When the worker last did each part of its work.")),
        "desk.job": Entry(_("Who asked for each import, export or bulk action.")),
        "desk.snapshot": Entry(_("When the dashboard's figures were worked out.")),
        "supplies.columntitle": Entry(
            _("How the titles in our lists are read. Delete one to be asked again.")
        ),
        "supplies.customerword": Entry(_("The index behind the search by name.")),
        "cases.counter": Entry(_("The last request code, and the portal's internal marks.")),
        "api.storedanswer": Entry(_("They keep a program's repeated request from being done twice.")),
    },
)

SECTIONS = [APPROVALS, PEOPLE, DISTRIBUTORS, RULES, LETTERS, INTEGRATIONS, AUDIT, TECHNICAL]
