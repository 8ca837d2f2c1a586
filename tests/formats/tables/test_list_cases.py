"""Invented lists in the forms of real ones, each of which was once misread or refused."""

import pytest

from jaxstow import InputError
from jaxstow.formats.plans import read_plan
from jaxstow.formats.port_call import with_call
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Overhang


def each(cargo, *fields):
    values = [tuple(getattr(box, field) for field in fields) for box in cargo.boxes]
    return values if len(fields) > 1 else [value for (value,) in values]


def test_dc43_is_a_high_cube(read):
    cargo = read(
        "Cntr. No,Tp/Sz,Weight\nTSTU0000011,DC43,9000\nTSTU0000022,RF43,12000\nTSTU0000033,DC40,9000\n"
    )
    assert each(cargo, "height_mm") == [2896, 2896, 2591]


def test_size_beside_type_and_over_height(read):
    cargo = read("CONTAINER,SZ,TY,VGM WGT,OH\nTSTU0000011,40,HC,18000,0\nTSTU0000022,40,OT,15000,50\n")
    assert each(cargo, "height_mm", "open", "overhang") == [
        (2896, False, Overhang()),
        (3091, True, Overhang(500)),
    ]


def test_net_weight_beside_the_total(read):
    cargo = read(
        "Container,ISO,WEIGHT,Tare,TTL Weight\n"
        "TSTU0000011,4510,20000,3800,23800\n"
        "TSTU0000022,2210,10000,2200,12200\n"
    )
    assert each(cargo, "weight_kg") == [23800, 12200]


def test_spod_is_the_port_of_discharge(read):
    cargo = read(
        "Container No.,SPOD,POD,ISO,Gross Weight\n"
        "TSTU0000011,NLRTM,FIHEL,22G1,20000\n"
        "TSTU0000022,DEHAM,DEHAM,22G1,18000\n"
    )
    assert each(cargo, "port") == ["NLRTM", "DEHAM"]
    assert any("from 'SPOD', and from 'POD'" in note for note in cargo.notes)
    assert cargo.boxes[0].details == {"delivery_place": "FIHEL"}


def test_operation_reefer(read):
    cargo = read(
        "Container No.,ISO,Gross Weight,Temp,OperationReefer\n"
        "TSTU0000011,22R1,20000,,Y\n"
        "TSTU0000022,22R1,20000,,N\n"
    )
    assert each(cargo, "reefer") == [True, False]


def test_bookings_with_no_number_yet(read):
    cargo = read(
        "Booking,Container No.,POD,ISO,Gross Weight\n"
        "B1,TSTU0000011,NLRTM,22G1,20000\n"
        "B2,,NLRTM,22G1,18000\n"
        "B2,,NLRTM,22G1,18000\n"
    )
    assert each(cargo, "id", "weight_kg") == [("TSTU0000011", 20000), ("B2-1", 18000), ("B2-2", 18000)]


def test_un_number_then_class(read):
    cargo = read(
        "CONTAINER_ID,STIF_CODE,WEIGHT_KG,IMO_DG\n"
        'TSTU0000011,20DV,20000,"""1263,3"""\n'
        'TSTU0000022,40DV,21000,"1760,8 3077,9"\n'
        "TSTU0000033,20DV,5000,\n"
    )
    goods = [[(hazard.imdg, hazard.un_number) for hazard in box.hazards] for box in cargo.boxes]
    assert goods == [[("3", "1263")], [("8", "1760"), ("9", "3077")], []]


def test_a_summary_block_below(read):
    cargo = read(
        "No.,Container No.,,Type/Size,Gross Weight,\n"
        "1,TSTU0000011,,20DV,2200,\n"
        "2,TSTU0000022,,20DV,2300,\n"
        ",,,,,\n"
        ",,GRAND TOTAL:,,,\n"
        ",,Weight TTL:,20',2,0\n"
        ",,VGM TTL:,40',0,0\n"
    )
    assert each(cargo, "weight_kg") == [2200, 2300]


def test_short_type_codes(read):
    cargo = read(
        "Container No.,Type/Size,Gross Weight\n"
        "TSTU0000011,D2,2200\n"
        "TSTU0000022,D4,3700\n"
        "TSTU0000033,D5,3900\n"
        "TSTU0000044,R5,4600\n"
        "TSTU0000055,4HDC,3900\n"
        "TSTU0000066,43DC,3900\n"
    )
    assert each(cargo, "type_code") == ["22G1", "42G1", "45G1", "45R1", "45G1", "45G1"]
    assert each(cargo, "reefer").count(True) == 1 and sum(each(cargo, "weight_kg")) == 22200


def test_korean_headings(read):
    cargo = read("컨테이너번호,규격\nTSTU0000011,22GP\nTSTU0000022,45GP\n")
    assert each(cargo, "length", "height_mm") == [(20, 2591), (40, 2896)]


def test_a_type_times_a_count(read):
    cargo = read("箱号,箱量,重\nTSTU0000011,40HC*1,20000.000\nTSTU0000022,20GP*1,6000.000\n")
    assert each(cargo, "length", "height_mm", "weight_kg") == [(40, 2896, 20000), (20, 2591, 6000)]


def test_a_forecast_by_type(read):
    cargo = read("CONTAINER_COUNT,POD,STIF_CODE,WEIGHT_KG\n3,NLRTM,40HC,20000\n2,DEHAM,20DV,10000\n")
    assert each(cargo, "port", "weight_kg") == [("NLRTM", 20000)] * 3 + [("DEHAM", 10000)] * 2


def test_48hc_is_refused(read):
    with pytest.raises(InputError, match="48' long"):
        read("id,type,weight_kg,port\nTOYU7000004,48HC,9000,XXBBB\n")


def test_an_error_cell_is_refused(read):
    with pytest.raises(InputError, match="'imdg' holds the error '#N/A'"):
        read("id,type,weight_kg,port,imdg\nTOYU7000002,22G1,9000,XXBBB,#N/A\n")


def test_one_number_in_three_spellings_is_refused(read):
    with pytest.raises(InputError, match="repeated id 'MSKU 123456-5', first on line 2 as 'MSKU1234565'"):
        read("id,size\nMSKU1234565,20\nMSKU 123456-5,20\nmsku1234565,20\n")


@pytest.mark.parametrize("heading", ["Container ISO", "Eq. ISO type", "Box kind"])
def test_a_list_with_no_numbers_yet_finds_its_types(read, heading):
    cargo = read(
        f"Container No,{heading},POD,Weight\n,22G1,XXBBB,12000\n,45G1,XXBBB,20000\n,45G1,XXBBB,21000\n"
    )
    assert each(cargo, "length", "height_mm", "weight_kg") == [
        (20, 2591, 12000),
        (40, 2896, 20000),
        (40, 2896, 21000),
    ]


@pytest.mark.parametrize("place", ["00,,", "0,00,", ",00,00", "TBA,-,-"])
def test_zeros_are_no_place(read, place):
    cargo = read(f"id,iso,bay,row,tier\nTOYU0000011,22G1,01,00,02\nTOYU0000022,45G1,{place}\n")
    assert each(cargo, "position") == ["0010002", None]


@pytest.mark.parametrize("name", ["", "0", "0000000"])
def test_zeros_are_no_ids(read, name):
    cargo = read(f"Container No,ISO,POD,Weight,Ref\n{name},22G1,XXBBB,12000,00\n{name},45G1,XXBBB,20000,00\n")
    assert each(cargo, "weight_kg") == [12000, 20000]
    assert all(box.id.startswith("TBN") for box in cargo.boxes)


def test_a_total_under_the_operators_name(read):
    boxes = "No,Container,Oper,ISO,VGM Weight\n1,TSTU0000011,ABC,4510,25000\n2,TSTU0000022,ABC,2210,12000\n"
    assert each(read(boxes + "3,ABC,,,37000\n"), "weight_kg") == [25000, 12000]
    with pytest.raises(InputError, match="no size or type"):
        read(boxes + "3,ABC,,,17000\n")


def test_two_columns_that_agree_are_no_rivals(read):
    text = "POD,CONTAINER,SZ,VGM WGT,POD\nRTM,TSTU0000011,20,18000,NL RTM\nANR,TSTU0000022,20,17000,{}\n"
    cargo = read(text.format("BE ANR"))
    assert each(cargo, "port", "weight_kg") == [("RTM", 18000), ("ANR", 17000)]
    assert "the port is read from 'POD' (#1), not from 'POD' (#5)" in cargo.notes
    with pytest.raises(InputError, match="could both be the port"):
        read(text.format("DE HAM"))


@pytest.mark.parametrize("heading", ["Kiste", "id"])
def test_a_named_column_holds_for_pins_and_plans(tmp_path, heading):
    files = {"ship": "[grid]\nbays = 2\nrows = 1\ntiers = 1\n", "list": "Kiste,size\nC1,20\n"}
    for name, text in (files | {"places": f"{heading},i,j,k\nC1,1,0,0\n"}).items():
        (tmp_path / name).write_text(text)
    instance = read_instance(tmp_path / "ship", tmp_path / "list", columns={"id": "Kiste", "i": ""})
    assert with_call(instance, pin=tmp_path / "places").pinned[0].pin == (1, 0, 0)
    assert read_plan(tmp_path / "places", instance).slots == {"C1": (1, 0, 0)}
