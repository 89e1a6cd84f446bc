"""Every Block in the package against the reference, for long enough to take the fast paths."""

from random import Random

import pytest

from member_sdk.fix.codes import Code
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, Bulk, DecodeError
from tests.fix.reference import WARM, all_blocks, declared, encode, from_venue, name_of
from tests.fix.samples import sample

every_block = pytest.mark.parametrize("model", all_blocks(), ids=name_of)


def samples(model, shapes, each):
    values = Random(0)
    return [sample(model, Random(shape), values) for shape in range(shapes) for _ in range(each)]


def decoded(model, fields):
    """By the codec alone, whatever a model's own `decode` goes on to make of the fields."""
    return as_model(model, Block.decode.__func__(model, Message(from_venue(fields))))


def as_model(model, block):
    """A `Bulk` model's fields come in a plain object."""
    if not issubclass(model, Bulk):
        return block
    fields = {name: getattr(block, name) for name in model.model_fields}
    for field in declared(model):
        if issubclass(field.kind, Block):
            fields[field.name] = tuple(as_model(field.kind, entry) for entry in fields[field.name])
    return model.model_construct(**fields)


def test_every_layer_has_its_blocks_found():
    modules = {name_of(model).removeprefix("venues.").partition(".")[0] for model in all_blocks()}

    assert modules >= {"session", "trading", "ceeseg", "oboe", "ptgw", "xstream"}


@every_block
def test_a_block_is_written_as_the_reference_writes_it_and_read_back_the_same(model):
    for block in samples(model, 1, WARM) + samples(model, 12, 1):
        fields = encode(block)
        body = fields.replace("|", "\x01").encode()

        assert block.encode() == model.render(block) == model.render(**dict(block)) == body
        assert decoded(model, fields) == block
    assert decoded(model, f"9999=first|{fields.replace('|', '|9999=unknown|')}") == block


@every_block
def test_an_unreadable_field_is_named_if_required_and_else_takes_its_default(model):
    *usual, block = samples(model, 1, WARM)
    for other in usual:
        decoded(model, encode(other))

    for field in declared(model):
        # Leave out what would change the shape, and text and codes, which are always readable.
        if issubclass(field.kind, str | Code | Block) or getattr(block, field.name) is None:
            continue
        fields = encode(block.model_copy(update={field.name: "junk"}))
        if field.required:
            with pytest.raises(DecodeError, match=rf"{field.name} \(tag {field.tag.number}\)"):
                decoded(model, fields)
        else:
            assert decoded(model, fields) == block.model_copy(update={field.name: field.default})
