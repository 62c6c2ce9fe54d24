"""Orders as offices save them."""

import io
import math
import zipfile
from dataclasses import replace
from datetime import time

import pytest
from openpyxl import Workbook

from depot._planning.cells import Source
from depot._planning.fleet import read_fleet
from depot._planning.orders import read_orders, window_s
from planner._problem import Van
from vanagent._errors import InputError
from vanagent._plan.ranges import Range

ROWS = [
    ["id", "name", "town", "lat", "lon", "containers", "priority", "service", "closes"],
    ["P1", "Farmacia Begoña", "Bilbao", 43.256, -2.9161, 2, "high", 420, time(13, 30)],
    [20, "Olmo, Sauce; y Cía", "Getxo", 43.3276, -3.009, 1, "low", 300, None],
]
SPANISH = [
    "Código",
    "NOMBRE",
    "Municipio",
    "Latitud",
    "Longitud",
    "Nº de cubetas",
    "Prioridad",
    "Servicio",
    "Cierre",
]
EPC = "3374257BF40C0E400000050"
HEAD = "id,lat,lon,"


def text(rows=ROWS, delimiter=",", decimal="."):
    def cell(value):
        shown = (
            ""
            if value is None
            else str(value).replace(".", decimal)
            if isinstance(value, float)
            else str(value)
        )
        return f'"{shown}"' if delimiter in shown else shown

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def workbook(*sheets):
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(data, notes=None):
    source = Source("orders", data.encode() if isinstance(data, str) else data)
    return [replace(each, row=0) for each in read_orders(source, [] if notes is None else notes)]


TITLED = [["Pedidos del lunes, 2 de marzo"], [], SPANISH, ROWS[1], [None] * 9, SPANISH, ROWS[2], ["Total", 3]]
SAVED = {
    "Spanish Excel": text([SPANISH, *ROWS[1:]], ";", ",").replace("\n", "\r\n").encode("cp1252"),
    "quoted decimal commas": text(decimal=","),
    "UTF-16 with tabs": text(delimiter="\t").encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-be"),
    "a mark and sep=": ("sep=|\r\n" + text(delimiter="|")).encode("utf-8-sig"),
    "old Mac": text().replace("\n", "\r").replace("ñ", "n\u0303"),
    "a title, blank rows, pages and a total": text(TITLED, ";", ","),
    "padded": text(delimiter=";")
    .replace(";4", "; \u00a04")
    .replace("id;name", " ID ; Name")
    .replace("\n", ";;\n"),
    "minutes": text().replace("service", "service (min)").replace("420", "7").replace("300", "5"),
    "a no-break space": text().replace("420", "7\u00a0min").replace("300", "5\u202fmin"),
    "Spanish words": text().replace("high", "ALTA").replace("low", "Baja").replace("13:30:00", "1:30 p. m."),
    "xlsx": workbook(ROWS),
    "xlsx with a cover and a title": workbook([["Notes"]], [[None, *row] for row in TITLED]),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    clean = read(text())
    assert [(each.stop.id, each.containers, each.closes_s) for each in clean] == [
        ("P1", 2, 48600),
        ("20", 1, None),
    ]
    assert read(SAVED[name]) == clean


@pytest.mark.parametrize(("name", "code_page"), [("Аптека", "cp1251"), ("Φαρμακείο", "cp1253")])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_another_code_page_is_refused_and_not_garbled(name, code_page, ending):
    orders = f"name,lat,lon{ending}{name},43.2,-2.9{ending}"
    assert read(orders)[0].stop.name == name
    with pytest.raises(InputError, match=r"2.*save it as UTF-8"):
        read(orders.encode(code_page))


def test_the_pharmacies_of_bizkaia_read_alike_from_both_files(shared):
    folder, notes = shared / "data/routing/pharmacies", []
    bizkaia = read((folder / "farmacias-bizkaia-excel-es.csv").read_bytes(), notes)
    euskadi = {each.stop.id: each for each in read((folder / "farmacias-euskadi.csv").read_bytes())}
    assert (len(bizkaia), len(euskadi)) == (440, 842)
    assert all(euskadi[each.stop.id] == each for each in bizkaia)
    assert notes == [
        "orders: these columns are not used: cp, provincia",
        "orders: it has no column of containers, so each order counts as one",
    ]


def test_rows_of_containers_are_joined_by_pharmacy():
    first, second, third = read(
        f"{HEAD}epc,lote\nA,43,-2,{EPC}1,L1\nB,43.1,-2,{EPC}2 {EPC}3,\nA,,,{EPC}1,L2\n"
        f"A,43,-2,{EPC.lower()}4,L1\n"
        "C,43.2,-2,,\nC,,,,\n"
    )
    assert (first.containers, first.stop.deliver) == (2, (f"{EPC}1", f"{EPC}4"))
    assert [(item.epc[-1], item.lot) for item in first.stop.items] == [("1", "L1"), ("1", "L2"), ("4", "L1")]
    assert (second.containers, len(second.stop.deliver), third.containers, third.stop.deliver) == (
        2,
        2,
        2,
        (),
    )


@pytest.mark.parametrize(("stated", "containers"), [(1, 2), (2, 2), (5, 5)])
def test_a_count_beside_the_epcs_is_the_rows_or_the_pharmacys(stated, containers):
    (order,) = read(f"{HEAD}epc,containers\nA,43,-2,{EPC}1,{stated}\nA,43,-2,{EPC}2,{stated}\n")
    assert order.containers == containers


def test_with_no_ids_a_name_and_its_town_tell_pharmacies_apart():
    orders = read("nombre;municipio;lat;lon\nOlmo;Getxo;43;-3\nOlmo;Leioa;43,1;-3\nTilo;Getxo;43,2;-3\n")
    assert [order.stop.id for order in orders] == ["Olmo, Getxo", "Olmo, Leioa", "Tilo"]


def test_needs_come_from_a_list_or_from_their_own_columns():
    (order,) = read(f'{HEAD}requiere,estupefacientes,residuos,vacíos\nA,43,-2,"Frío, tail lift",sí,1,2\n')
    assert (order.stop.needs, order.stop.collect) == (("controlled", "refrigerated", "tail lift"), 3)


def bomb():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(201 * 2**20))
    return file.getvalue()


REFUSED = {
    "no header with a column lon (longitud)": "id,lat\nA,43\n",
    "no header with a column lat": "",
    "there is no order under its header": HEAD,
    'row 1: the columns "lat" and "Latitud" could both be the lat': f"{HEAD}Latitud\n",
    "row 2: it has 5 cells, and the header 3": "id,lat,lon\nA,43,25,-2,91\n",
    'row 4: lat "43.251.456" is not a number': f"title\n{HEAD}\n\nA,43.251.456,-2\n",
    "row 2: lon is empty": f"{HEAD}\nA,43,\n",
    "row 2: lat is empty": f"{HEAD}\nA,,\n",
    "row 2: id is empty": f"{HEAD}\n,43,-2\n",
    "row 2: the position 0, 0 is what is given": f"{HEAD}\nA,0,0\n",
    "are latitude and longitude swapped?": f"{HEAD}\nA,139.7,35.7\n",
    "row 3: A appears twice, first in row 2": f"{HEAD}\nA,43,-2\nA,43,-2\n",
    'row 2: containers "1.5" is not a whole number': f"{HEAD}containers\nA,43,-2,1.5\n",
    'row 2: containers "-1" is out of range': f"{HEAD}containers\nA,43,-2,-1\n",
    "row 2: containers is empty": f"{HEAD}containers\nA,43,-2,\n",
    'row 2: service "1.200" is ambiguous': f"{HEAD}service\nA,43,-2,1.200\n",
    'row 2: service "5:00" is ambiguous': f"{HEAD}service\nA,43,-2,5:00\n",
    'row 2: priority "soon" is neither': f"{HEAD}priority\nA,43,-2,soon\n",
    'row 2: opens "25:00" is not a time of day': f"{HEAD}opens\nA,43,-2,25:00\n",
    'row 2: epc "3.37426E+23" was turned into a number': f"{HEAD}epc\nA,43,-2,3.37426E+23\n",
    "row 3: the position of A differs from that in row 2": f"{HEAD}epc\nA,43,-2,{EPC}1\nA,44,-2,{EPC}2\n",
    "is for B here, and for A in row 2": f"{HEAD}epc\nA,43,-2,{EPC}1\nB,44,-2,{EPC}1\n",
    "1 appears twice, first in row 2": f"{HEAD}epc\nA,43,-2,{EPC}1\nA,43,-2,{EPC}1\n",
    "row 2: A has 2 EPCs, but containers is 1": f"{HEAD}epc,containers\nA,43,-2,{EPC}1 {EPC}2,1\n",
    "row 2: it has a lot but no EPC": f"{HEAD}epc,lot\nA,43,-2,,L1\n",
    'row 2: a quote (") is not closed': f'{HEAD}name\nA,43,-2,"Olmo\nB,43,-2,Tilo\n',
    "holds a control character": f"{HEAD}name\nA,43,-2,\x1b[31m\n",
    "more orders than the limit of 10,000": HEAD + "".join(f"\n{n},43,-2" for n in range(10_001)),
    "an old or locked Excel file": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "not a sound xlsx file": workbook(ROWS)[:-30],
    'the sheets "Sheet1" and "Sheet2" both have such a table': workbook(ROWS, ROWS),
    "unpacked, it passes the limit": bomb,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_doubtful_file_is_refused_with_the_row_and_the_cause(message):
    with pytest.raises(InputError) as caught:
        read(data() if callable(data := REFUSED[message]) else data)
    assert str(caught.value).startswith("orders: ")
    assert message in str(caught.value)


def test_several_mistakes_are_told_at_once():
    with pytest.raises(InputError) as caught:
        read(HEAD + "".join(f"\n{n},x,-2" for n in range(30)))
    assert len(lines := str(caught.value).splitlines()) == 11
    assert lines[-1] == "The rest of the file was not checked."


def test_with_no_ids_letter_case_and_accents_do_not_part_a_pharmacy_and_later_rows_may_be_brief():
    rows = ["Begoña,Bilbao,43.2,-2.9", "BEGONA,BILBAO,43.2,-2.9", "begoña,,,", "Total general,,,"]
    codes = [f"{EPC}1", f"{EPC}2", f"{EPC}3", ""]
    (order,) = read(
        "name,town,lat,lon,epc\n" + "".join(f"{a},{b}\n" for a, b in zip(rows, codes, strict=True))
    )
    assert (order.stop.name, len(order.stop.deliver)) == ("Begoña", 3)


def test_a_formula_that_was_never_worked_out_is_refused():
    with pytest.raises(InputError, match="the formula in D2 has no saved value"):
        read(workbook([["id", "lat", "lon", "refrigerado"], ["A", 43.2, -2.9, '=IF(1,"sí","no")']]))


@pytest.mark.parametrize(
    ("opens", "closes", "start_h", "hours"),
    [
        ("00:00", "24:00", 12.5, (0, 24)),
        ("07:00", "22:00", 19.5, (7, 22)),
        ("07:00", "", 19.5, (7, math.inf)),
        ("00:00", "", 23, (0, math.inf)),
        ("01:00", "", 23, (25, math.inf)),
        ("00:00", "06:00", 23, (24, 30)),
        ("22:00", "06:00", 23, (22, 30)),
    ],
)
def test_a_window_that_holds_the_start_is_open_at_once(opens, closes, start_h, hours):
    (order,) = read(f"{HEAD}opens,closes\nA,43.2,-2.9,{opens},{closes}\n")
    assert window_s(order, start_h * 3600, "orders") == (hours[0] * 3600, hours[1] * 3600)


def test_a_temperature_range_is_the_containers_or_with_no_epc_the_pharmacys():
    head = f"{HEAD}epc,producto,Temp. mín. (°C),Temp. máx. (°C)\n"
    first, second = read(
        f'{head}A,43.2,-2.9,{EPC}1,Insulina,2 °C,8ºC\nA,,,{EPC}1,Jarabe,"2,5",25\nB,43.3,-2.9,,,-25,-15\n'
    )
    assert (first.stop.ranges, second.stop.range) == (((f"{EPC}1", Range(2.5, 8)),), Range(-25, -15))
    for rows, cause in [
        (f"A,43.2,-2.9,{EPC}1,x,8,2\n", "must be below the highest"),
        (f"A,43.2,-2.9,{EPC}1,x,2,8\nA,,,{EPC}1,y,15,25\n", "row 3: goods for .* cannot travel together"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(head + rows)


def test_a_working_day_reads_as_the_option_does():
    def longest_s(heading, cell):
        source = Source("fleet", f"van,capacity,lat,lon,{heading}\nA,9,43.2,-2.9,{cell}\n".encode())
        return read_fleet(source, [], Van(), []).kinds[0].longest_s

    assert longest_s("jornada", "4:30") == longest_s("jornada (h)", "4.5") == 16_200
    with pytest.raises(InputError, match="is under a minute"):
        longest_s("jornada", "8")
