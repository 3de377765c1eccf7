"""What to do about the rejections (table 27) of these processes, in our own words."""

from portal.phrases import phrase

_CUT = phrase(
    "A cut or a termination for non-payment is under way there. To take it over all the same, tick that box."
)
_PAPER = phrase("Ask the customer for the installation's technical paper, and send it again with that.")
_TOO_MUCH_POWER = phrase(
    "The installation is not certified for that power. Ask for less, or for a newer paper."
)
_CONNECTION = phrase("The customer must first settle the connection works with the distributor.")
_REPAIR = phrase("The customer must have the installation put right. Then send it again.")
_POWERS = phrase("Send it again with powers that fit the tariff and the meter.")

USUAL = {
    "01": phrase("The distributor does not know this CUPS. Check it, and which distributor it belongs to."),
    "02": phrase("The supply point has no contract. Ask for a new supply instead."),
    "08": phrase("Send it again with an end date within a year."),
    "21": phrase("The supply point already has a contract. Ask for a switch instead."),
    "23": phrase("Send it again with the CNAE code of the activity. A main home's is 9820."),
    "55": phrase("The distributor already has this person as the holder. Ask without a change of holder."),
    "65": phrase("The power changed less than 12 months ago. Tell the customer when it can change again."),
    "D9": phrase("A later request stands in the way. Only the last one can be withdrawn."),
    "J4": phrase("The distributor already has these terms. Correct the supply point if ours differ."),
    **dict.fromkeys(("54", "57", "B1", "G2"), _PAPER),
    **dict.fromkeys(("14", "A9"), _TOO_MUCH_POWER),
    **dict.fromkeys(("20", "22", "53"), _CONNECTION),
    **dict.fromkeys(("27", "59", "60", "61", "A3"), _REPAIR),
    **dict.fromkeys(("15", "47", "48", "52", "D3"), _POWERS),
}
OF_SWITCH = USUAL | {
    "03": phrase("The contract is in another name. Correct the NIF, or ask for a change of holder too."),
    "11": phrase("The distributor already has us as this supply's retailer."),
    "D1": phrase(
        "The holder has the social tariff. The switch goes ahead only if they give it up in writing."
    ),
    **dict.fromkeys(("B7", "B8"), _CUT),
}
