"""The words of which titles are made, in English, Spanish, Portuguese, French and German.

A title is one main word, with up to three further words and a unit on either side of it. Main
words are listed best first, after the column's own name unless that is among them. A mark sets a
condition: ! needs a unit, + needs a further word, and ? needs values that bear it out.
"""

_LATITUDE = "latitude lat latitud latitudine breite breitengrad dlat phi?"
_LONGITUDE = (
    "longitude lon long lng longitud longitudine lange laenge langengrad dlon dlong lambda?"
)
_HEIGHT = "elevation elev height altitude alt altitud altura hohe hoehe elevacion elevacao"
_GRAVITY = "gravedad gravidade gravite pesanteur schwere gravita"
_READING = "reading meterreading lectura leitura lecture ablesung messwert rdng rdg"
_SD = (
    "stddev stdev standarddeviation std sigma uncertainty sdev desviacionestandar desviopadrao"
    " ecarttype standardabweichung stdabw incertidumbre incerteza incertitude unsicherheit"
)
_ERROR = "error err stderr standarderror erro erreur fehler desviacion desvio accuracy precision"


def _marked(words: str, mark: str) -> str:
    return " ".join(word + mark for word in words.split())


MAIN_WORDS = {
    "station": "stationname stationid stationno stationnumber stationcode stn sta site sitename"
    " siteid name pointname pointid pointno pointnumber point pt ptid benchmark estacion punkt"
    " well estacao ponto punto messpunkt stazione id stat bm nombre nome nom mark location",
    "line": "lineno linenumber lineid linea linha ligne linie",
    "meter": "meterid metername gravimeter instrument serialnumber serial gravimetro gravimetre"
    " instrumento device gerat geraet messgerat",
    "loop": "loopid loopno loopnumber circuit circuito ciclo boucle schleife",
    "active": "activo? ativo? actif? aktiv? isactive? use? include?",
    "latitude_deg": _LATITUDE,
    "latitude_min": _marked(_LATITUDE, "!"),
    "latitude_sec": _marked(_LATITUDE, "!"),
    "latitude_side": "ns lathem lathemisphere latitudehemisphere latdir latref latns hemisphere"
    " lath? hemisferio?",
    "longitude_deg": _LONGITUDE,
    "longitude_min": _marked(_LONGITUDE, "!"),
    "longitude_sec": _marked(_LONGITUDE, "!"),
    "longitude_side": "ew we lonhem longhem lonhemisphere longitudehemisphere londir lonref lonew"
    " lonh? longh?",
    "height_m": f"{_HEIGHT} ele rl z h ht hgt cota cote hauteur+ topography",
    "easting_m": "east utme utmx rechtswert x e eastings este leste est ost ostwert",
    "northing_m": "north utmn utmy hochwert y n northings norte nord nordwert",
    "epsg": "epsgcode srid",
    "gravity_mgal": "absolutegravity observedgravity knowngravity obsgravity obsg gobs grav g"
    f" {_GRAVITY} obs? og? observed? abs? value? referencegravity? correctedgravity?",
    "sd_mgal": f"{_SD} {_marked(_ERROR, '!+')}",
    "terrain_mgal": "terraincorrection terraincorr tc ttc terrcorr correcciontopografica"
    " correccionterreno correcaoterreno correctionterrain correctiontopographique"
    " gelandekorrektur gelandereduktion",
    "free_air_mgal": "freeairanomaly faa",
    "simple_bouguer_mgal": "simplebougueranomaly sba",
    "complete_bouguer_mgal": "completebougueranomaly cba",
    "gradient_mgal_per_m": "vg vgg gradiente dgdz dgdh",
    "sd_mgal_per_m": _marked(f"sd {_SD} {_ERROR}", "!+"),
    "reading_mgal": f"{_marked(_READING, '!')} gravity grav corrgrav g {_GRAVITY} dial! counter!"
    " observedgravity? obsgravity? obsgrav? gobs? obsg? obs!? value!?",
    "dial": "dialreading counter counterreading counterunits dialunits contador compteur zahler"
    f" skalenteile {_READING} gravity! grav! g!",
    "meter_tide_mgal": "tide tidecorr tidecorrection earthtide earthtidecorrection etc marea mare"
    " maree gezeiten gezeitenkorrektur",
    "duration_s": "dur duracion duracao duree dauer",
    "pressure_hpa": "barometer presion pressao pression luftdruck",
    "temperature_c": "temp temperatura temperatur",
    "water_depth_m": "depthtowater",
    "instrument_height_m": "instrheight instheight meterheight heightofinstrument hi ih inht"
    f" {_marked('height ht hgt h altura hauteur hohe hoehe', '+')}",
    "utc_offset_h": "offsetfromutc",
    "time_zone": "zone tz zonahoraria fusohorario fuseauhoraire zeitzone",
    "clock": "datetime timestamp dateandtime time timeofday timeday starttime readingtime hhmm"
    " heure hora uhrzeit zeit fechahora fechayhora datahora dateheure datumzeit datumuhrzeit"
    " hhmmss horario tiempo tempo temps elapsed t!",
    "date": "readingdate surveydate fecha datum data?",
    "year": "yyyy yr ano annee jahr",
    "month": "mes mois monat",
    "day": "dia jour tag",
    "hour": "hours hr hh horas heures stunde",
    "minute": "minutes min minuto minutos minuten",
    "second": "seconds sec segundo segundos seconde secondes sekunde",
}

_LABEL = "name id no nr num number nummer numero n ndeg code codigo nom nombre nome label s"
_PLACE = "station stn site point gps gnss dgps rtk user"
_ANGLE = (
    f"{_PLACE} geodetic geographic geografica geographique geographische geogr geog geo dec decimal"
)
_MAP = "utm grid coord coordinate coordenada coordonnee koordinate point station"
_VALUE = "value val valor valeur wert"
_OF_READING = f"{_VALUE} meter gravimeter gravimetro instrument instrumental gravity grav raw"
_MEAN = "mean avg average media promedio moyenne mittel"
_CORRECTION = "correction corr correccion correcao"
FURTHER_WORDS = {
    "station": f"{_LABEL} gravity grav bezeichnung",
    "line": _LABEL,
    "meter": f"{_LABEL} serial sn",
    "loop": _LABEL,
    "latitude_deg": f"{_ANGLE} g y",
    "longitude_deg": f"{_ANGLE} g x",
    "height_m": f"{_PLACE} ground gnd surface final above sealevel meansealevel snm uber u nn nhn"
    " orthometric ortho orth ortometrica orthometrique orthometrische normal"
    " ellipsoid ellipsoidal ell ellip elipsoidal ellipsoidale ellipsoidische geometric hae",
    "easting_m": _MAP,
    "northing_m": _MAP,
    "gravity_mgal": f"{_VALUE} observed obs observada observado observee beobachtete measured"
    " medida mesuree gemessene absolute abs absoluta absolue absolut known adjusted adj final"
    " station",
    "sd_mgal": f"g grav gravity reading {_GRAVITY}",
    "terrain_mgal": "total",
    "gradient_mgal_per_m": "vertical vertikal vert gravity",
    "sd_mgal_per_m": "vg vgg gradient",
    "reading_mgal": f"{_OF_READING} {_MEAN} measured",
    "dial": f"{_OF_READING} {_MEAN} dial counter contador",
    "meter_tide_mgal": _CORRECTION,
    "pressure_hpa": "air barometric baro station atmospheric atm atmosferica atmospherique",
    "temperature_c": "air",
    "instrument_height_m": "instrument instr inst gravimeter tripod instrumento instrumental"
    " gravimetro gravimetre appareil instrumenten gerate",
    "clock": "reading obs observation measurement lectura leitura mesure mess start elapsed total"
    " decimal dec hhmm hhmmss locale",
    "date": "obs observation measurement lectura leitura mesure mess",
}
