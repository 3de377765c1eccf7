"""What customers say, by the subtype (table 82) that takes it to the distributor. It is our own reading."""

# Sayings are separated by commas. Accents, number, gender and the order of the words do not count.
SAYINGS = {
    "001": "mal trato, mala atención, maleducado, grosero, no atienden, queja técnico, queja operario",
    "002": "protección de datos, datos personales, publicidad, lista Robinson",
    "003": "contador roto, contador averiado, avería contador, contador estropeado, contador parado, "
    "contador quemado, contador apagado, contador no funciona, pantalla apagada, contador robado, "
    "salta el ICP, saltan los plomos",
    "004": "daños contador, incendio contador, daños al cambiar el contador",
    "005": "contador cambiado, contador cruzado, contador del vecino, otro contador, número de contador",
    "006": "no llega la factura, no facturan, sin facturas, meses sin factura, factura atrasada",
    "007": "factura de otro, no es mi factura, factura después de la baja",
    "008": "factura alta, factura cara, cobro indebido, cobran de más, alquiler del contador, reactiva, "
    "exceso de potencia, maxímetro, derechos de enganche, factura mal",
    "009": "factura alta, factura cara, factura elevada, factura disparada, factura excesiva, consumo alto, "
    "consumo excesivo, cobran de más, lectura estimada, consumo estimado, estimación, lectura errónea, "
    "lectura mal, lectura incorrecta, factura mal, no leen el contador, no vienen a leer",
    "010": "factura de fraude, multa, sanción, refacturación por manipulación",
    "011": "cobro doble, cobrado dos veces, pagado dos veces, factura repetida, factura duplicada",
    "012": "falta la rectificativa, no llega la refacturación, falta el abono",
    "013": "cambio de compañía, cambio sin permiso, cambio sin consentimiento, no he firmado, suplantación",
    "014": "piden fianza, cobran fianza",
    "015": "no cortan, corte pendiente",
    "018": "presupuesto de acometida, acometida cara",
    "019": "obra mal hecha, acometida mal hecha",
    "020": "sobretensión, subida de tensión, bajada de tensión, pico de tensión, tensión baja, tensión alta, "
    "voltaje, parpadeo, luces parpadean, microcortes, fluctuaciones",
    "021": "apagón, sobretensión, subida de tensión, pico de tensión, electrodomésticos quemados, "
    "aparatos dañados, aparatos estropeados, nevera, televisor, caldera, comida estropeada, daños, "
    "indemnización",
    "022": "apagón, sin luz, sin suministro, se va la luz, se fue la luz, se ha ido la luz, no tengo luz, "
    "corte de luz, cortes frecuentes, microcortes, interrupción, avería en la red, "
    "corte programado sin avisar",
    "023": "no pagan la indemnización, indemnización pendiente",
    "024": "daños en la finca, daños en la fachada, daños por obras, zanja",
    "025": "ruido del transformador, poda, árboles, pájaros",
    "026": "poste caído, poste roto, cable suelto, cable colgando, cable caído, arqueta, chispas, peligro",
    "027": "descuento por cortes, descuento por calidad",
    "028": "han cortado la luz, cortaron habiendo pagado, cortaron y había pagado, "
    "corte por error, corte indebido, corte sin aviso, cortado sin deuda, sin luz",
    "029": "no contestan, reclamación sin respuesta",
    "030": "no dan presupuesto, nuevo suministro sin respuesta",
    "031": "obra parada, acometida retrasada",
    "032": "no reconectan, reconexión, he pagado y sigo sin luz, sigue cortado, no vuelve la luz",
    "034": "potencia equivocada, potencia incorrecta, tarifa equivocada, tarifa incorrecta",
    "036": "lectura estimada, lectura real, dar la lectura, foto del contador, autolectura",
    "039": "certificado de apagón, certificado para el seguro, informe de cortes",
    "040": "copia de la factura, factura perdida",
    "041": "mover el poste, quitar cables, retirar el cable, desviar la línea",
    "042": "corte programado, cortar para una obra",
    "043": "precinto, quitar el precinto",
    "044": "contador inteligente, contador digital",
    "045": "dirección equivocada, dirección mal, cambio de calle",
    "047": "curva de carga, curva horaria, consumo por horas",
    "049": "faltan lecturas, falta la curva",
    "057": "acusan de fraude, manipulación, enganche ilegal, inspección",
    "061": "cambio de potencia pendiente, subir potencia, bajar potencia, cambio de titular pendiente",
    "063": "alta pendiente, no dan de alta, no ponen el contador",
    "065": "baja pendiente, no dan de baja",
    "067": "revisar el contador, comprobar el contador, contador mide mal, contador corre, contador rápido",
    "075": "excedentes, compensación de excedentes, no compensan, placas solares, paneles, fotovoltaica, "
    "energía vertida, coeficiente de reparto",
    "076": "placas solares, paneles, fotovoltaica, cómo va el autoconsumo, legalización",
    "077": "no activan el autoconsumo, no activan las placas, no activan los excedentes",
    "083": "devolver la fianza, recuperar la fianza",
}
