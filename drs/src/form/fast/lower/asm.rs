//! A thin layer over Cranelift's builder: 64-bit words, constant folding, and loops over bytes.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I16, I32, I64, I64X2};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, Endianness, InstBuilder, InstructionData, MemFlagsData, Opcode,
    SigRef, Signature, StackSlotData, StackSlotKind, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable};

pub(super) const VECTOR: usize = 16;
/// The most bits that eight bytes hold, wherever in the first they start.
pub(super) const SHORT: usize = 56;
/// Longer copies and fills are loops.
const MOST_UNROLLED: usize = 128;
pub(super) const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();
pub(super) const LANE_ORDER: MemFlagsData = MemFlagsData::new().with_endianness(Endianness::Little);

pub(super) struct Asm<'a, 'f> {
    pub(super) builder: &'a mut FunctionBuilder<'f>,
    /// By number of arguments.
    signatures: HashMap<usize, SigRef>,
    /// What is known of the range of a value, which spares checks.
    bounds: HashMap<Value, (i64, i64)>,
}

impl<'a, 'f> Asm<'a, 'f> {
    pub(super) fn new(builder: &'a mut FunctionBuilder<'f>) -> Self {
        Self {
            builder,
            signatures: HashMap::new(),
            bounds: HashMap::new(),
        }
    }

    pub(super) fn int(&mut self, number: i64) -> Value {
        self.builder.ins().iconst(I64, number)
    }

    pub(super) fn size(&mut self, size: usize) -> Value {
        self.int(size as i64)
    }

    pub(super) fn address<T: ?Sized>(&mut self, target: &T) -> Value {
        self.size(std::ptr::from_ref(target).cast::<u8>().expose_provenance())
    }

    pub(super) fn known(&self, value: Value) -> Option<i64> {
        let flow = &self.builder.func.dfg;
        match flow.insts[flow.value_def(value).inst()?] {
            InstructionData::UnaryImm {
                opcode: Opcode::Iconst,
                imm,
            } => Some(imm.bits()),
            _ => None,
        }
    }

    pub(super) fn known_size(&self, value: Value) -> Option<usize> {
        self.known(value).and_then(|number| number.try_into().ok())
    }

    /// How many of a value's lowest bits are sure to be zero, by the last few steps that made it.
    pub(super) fn low_zeros(&self, value: Value) -> u32 {
        self.low_zeros_within(value, 8)
    }

    fn low_zeros_within(&self, value: Value, steps: usize) -> u32 {
        let flow = &self.builder.func.dfg;
        let made_by = flow
            .value_def(value)
            .inst()
            .filter(|_| steps > 0)
            .map(|it| flow.insts[it]);
        let Some(InstructionData::Binary {
            opcode,
            args: [left, right],
        }) = made_by
        else {
            return self.known(value).map_or(0, i64::trailing_zeros);
        };
        let zeros = |value| self.low_zeros_within(value, steps - 1);
        match (opcode, self.known(right)) {
            (Opcode::Imul, _) => (zeros(left) + zeros(right)).min(64),
            (Opcode::Iadd | Opcode::Isub | Opcode::Smin | Opcode::Smax, _) => {
                zeros(left).min(zeros(right))
            }
            (Opcode::Ishl, Some(count @ 0..64)) => (zeros(left) + count as u32).min(64),
            (Opcode::Ushr, Some(count @ 0..64)) => zeros(left).saturating_sub(count as u32),
            _ => 0,
        }
    }

    /// Notes that a value always lies in a range.
    pub(super) fn bounded(&mut self, value: Value, lowest: i64, highest: i64) -> Value {
        let (least, most) = self.bounds(value);
        self.bounds
            .insert(value, (lowest.max(least), highest.min(most)));
        value
    }

    pub(super) fn bounds(&self, value: Value) -> (i64, i64) {
        let noted = || {
            self.bounds
                .get(&value)
                .copied()
                .unwrap_or((i64::MIN, i64::MAX))
        };
        self.known(value)
            .map_or_else(noted, |number| (number, number))
    }

    /// Whether a value lies in a range; `None` if it always does.
    pub(super) fn is_within(&mut self, value: Value, lowest: i64, highest: i64) -> Option<Value> {
        let (least, most) = self.bounds(value);
        (least < lowest || highest < most).then(|| {
            let above = self.builder.ins().iadd_imm_s(value, lowest.wrapping_neg());
            self.compare_to(
                IntCC::UnsignedLessThanOrEqual,
                above,
                highest.wrapping_sub(lowest),
            )
        })
    }

    fn fold(&mut self, left: Value, right: Value, operation: fn(i64, i64) -> i64) -> Option<Value> {
        let folded = operation(self.known(left)?, self.known(right)?);
        Some(self.int(folded))
    }

    /// The range of an operation that is monotonic in each operand, unless it may overflow.
    pub(super) fn range_of(
        &self,
        left: Value,
        right: Value,
        operation: impl Fn(i64, i64) -> Option<i64>,
    ) -> Option<(i64, i64)> {
        let (left, right) = (self.bounds(left), self.bounds(right));
        let corners = [
            (left.0, right.0),
            (left.0, right.1),
            (left.1, right.0),
            (left.1, right.1),
        ];
        corners
            .into_iter()
            .try_fold((i64::MAX, i64::MIN), |(lowest, highest), (left, right)| {
                operation(left, right).map(|result| (lowest.min(result), highest.max(result)))
            })
    }

    /// Emits an operation on two words, unless both are known, and keeps track of its range.
    fn monotonic(
        &mut self,
        opcode: Opcode,
        left: Value,
        right: Value,
        operation: fn(i64, i64) -> Option<i64>,
    ) -> Value {
        let range = self.range_of(left, right, operation);
        if let Some((only, _)) = range.filter(|(lowest, highest)| lowest == highest) {
            return self.int(only);
        }
        let (instruction, flow) = self.builder.ins().Binary(opcode, I64, left, right);
        let result = flow.first_result(instruction);
        range.map_or(result, |(lowest, highest)| {
            self.bounded(result, lowest, highest)
        })
    }

    pub(super) fn add(&mut self, left: Value, right: Value) -> Value {
        self.monotonic(Opcode::Iadd, left, right, i64::checked_add)
    }

    pub(super) fn subtract(&mut self, left: Value, right: Value) -> Value {
        if left == right {
            return self.int(0);
        }
        self.monotonic(Opcode::Isub, left, right, i64::checked_sub)
    }

    pub(super) fn multiply(&mut self, left: Value, right: Value) -> Value {
        if self.known(right) == Some(1) {
            return left;
        }
        self.monotonic(Opcode::Imul, left, right, i64::checked_mul)
    }

    pub(super) fn min(&mut self, left: Value, right: Value) -> Value {
        if left == right {
            return left;
        }
        self.monotonic(Opcode::Smin, left, right, |left, right| {
            Some(left.min(right))
        })
    }

    pub(super) fn offset(&mut self, base: Value, bytes: usize) -> Value {
        if bytes == 0 {
            return base;
        }
        let bytes = self.size(bytes);
        self.add(base, bytes)
    }

    /// `whole - part`
    pub(super) fn rest_of(&mut self, whole: i64, part: Value) -> Value {
        let whole = self.int(whole);
        self.subtract(whole, part)
    }

    pub(super) fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.builder.ins().select(condition, then, otherwise)
    }

    pub(super) fn or(&mut self, left: Value, right: Value) -> Value {
        self.builder.ins().bor(left, right)
    }

    pub(super) fn mask(&mut self, word: Value, mask: i64) -> Value {
        self.builder.ins().band_imm_u(word, mask)
    }

    /// A word that paths which later meet may set differently.
    pub(super) fn variable(&mut self, first: Value) -> Variable {
        let variable = self.builder.declare_var(I64);
        self.set(variable, first);
        variable
    }

    pub(super) fn set(&mut self, variable: Variable, word: Value) {
        self.builder.def_var(variable, word);
    }

    pub(super) fn get(&mut self, variable: Variable) -> Value {
        self.builder.use_var(variable)
    }

    /// Emits code that runs only if the condition does not hold.
    pub(super) fn unless(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let (inside, after) = (self.block(), self.block());
        self.builder.ins().brif(condition, after, &[], inside, &[]);
        self.start(inside);
        body(self);
        self.join(after);
    }

    /// Goes on in a block that other paths reach too.
    pub(super) fn join(&mut self, block: Block) {
        self.jump(block);
        self.start(block);
    }

    /// The address and the bit in that byte that lie this many bits past `base`.
    pub(super) fn place(&mut self, base: Value, bit: Value) -> (Value, Value) {
        let bytes = self.shift_right(bit, 3);
        (self.add(base, bytes), self.low_bits(bit, 3))
    }

    /// 64 bits that start at bit `phase`, 0 to 7, of `base`.
    pub(super) fn load_long(&mut self, base: Value, phase: Value) -> Value {
        let high = self.load_short(base, phase);
        if self.known(phase) == Some(0) {
            return high;
        }
        let next = self.load_byte(base, 8);
        let next = self.builder.ins().ishl(next, phase);
        let low = self.shift_right(next, 8);
        self.or(high, low)
    }

    /// The same, of which only the first [`SHORT`] bits can be relied on.
    pub(super) fn load_short(&mut self, base: Value, phase: Value) -> Value {
        let word = self.load(base, 0);
        let word = self.builder.ins().bswap(word);
        self.builder.ins().ishl(word, phase)
    }

    /// Up to 64 bits that start at bit `phase` of `base`, right-justified.
    pub(super) fn load_field(&mut self, base: Value, phase: Value, bits: usize) -> Value {
        let word = match self.known_size(phase) {
            Some(phase) => return self.load_bits(base, phase, bits),
            None if bits <= SHORT => self.load_short(base, phase),
            None => self.load_long(base, phase),
        };
        self.shift_right(word, 64 - bits)
    }

    /// The first 0 to 63 bits of a word, right-justified.
    pub(super) fn first_bits(&mut self, word: Value, bits: Value) -> Value {
        let (half, count) = (self.shift_right(word, 1), self.rest_of(63, bits));
        self.builder.ins().ushr(half, count)
    }

    /// Stores a word with its most significant byte first.
    pub(super) fn store_left(&mut self, word: Value, base: Value) {
        let swapped = self.builder.ins().bswap(word);
        self.store(swapped, base, 0);
    }

    /// A word as the first eight bytes of a vector, the most significant first.
    pub(super) fn vector_of(&mut self, word: Value) -> Value {
        let swapped = self.builder.ins().bswap(word);
        let lanes = self.builder.ins().scalar_to_vector(I64X2, swapped);
        self.builder.ins().bitcast(I8X16, LANE_ORDER, lanes)
    }

    /// The reverse of [`vector_of`](Self::vector_of).
    pub(super) fn word_of(&mut self, vector: Value) -> Value {
        let lanes = self.builder.ins().bitcast(I64X2, LANE_ORDER, vector);
        let swapped = self.builder.ins().extractlane(lanes, 0);
        self.builder.ins().bswap(swapped)
    }

    pub(super) fn vector(&mut self, bytes: [u8; VECTOR]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes[..].into());
        self.builder.ins().vconst(I8X16, constant)
    }

    /// Byte `source(i)` of the two vectors, for each `i`.
    pub(super) fn shuffle(
        &mut self,
        first: Value,
        second: Value,
        source: impl Fn(usize) -> usize,
    ) -> Value {
        let indices: [u8; VECTOR] = std::array::from_fn(|index| source(index) as u8);
        let indices = self.builder.func.dfg.immediates.push(indices[..].into());
        self.builder.ins().shuffle(first, second, indices)
    }

    pub(super) fn shift_left(&mut self, word: Value, bits: usize) -> Value {
        match (bits, self.known(word)) {
            (0, _) => word,
            (64.., _) => self.int(0),
            (_, Some(known)) => self.int(known << bits),
            (..=32, None) if matches!(self.bounds(word), (0.., ..0x4000_0000)) => {
                let (lowest, highest) = self.bounds(word);
                let shifted = self.builder.ins().ishl_imm_u(word, bits as i64);
                self.bounded(shifted, lowest << bits, highest << bits)
            }
            _ => self.builder.ins().ishl_imm_u(word, bits as i64),
        }
    }

    pub(super) fn shift_right(&mut self, word: Value, bits: usize) -> Value {
        match (bits, self.known(word)) {
            (0, _) => word,
            (64.., _) => self.int(0),
            (_, Some(known)) => self.int((known as u64 >> bits) as i64),
            _ => {
                let shifted = self.builder.ins().ushr_imm_u(word, bits as i64);
                match self.bounds(word) {
                    (lowest @ 0.., highest) => {
                        self.bounded(shifted, lowest >> bits, highest >> bits)
                    }
                    _ => self.bounded(shifted, 0, (u64::MAX >> bits) as i64),
                }
            }
        }
    }

    pub(super) fn low_bits(&mut self, word: Value, bits: usize) -> Value {
        match (bits, self.known(word)) {
            (0, _) => self.int(0),
            (64.., _) => word,
            (_, None) if matches!(self.bounds(word), (0.., highest) if highest >> bits == 0) => {
                word
            }
            (_, Some(known)) => self.int(known & (u64::MAX >> (64 - bits)) as i64),
            _ => {
                let ones = (u64::MAX >> (64 - bits)) as i64;
                let low = self.mask(word, ones);
                self.bounded(low, 0, ones)
            }
        }
    }

    pub(super) fn sign_extend(&mut self, word: Value, bits: usize) -> Value {
        if bits == 0 || bits >= 64 {
            return word;
        }
        let high = self.shift_left(word, 64 - bits);
        let number = self.builder.ins().sshr_imm_u(high, (64 - bits) as i64);
        self.bounded(number, -1 << (bits - 1), (1 << (bits - 1)) - 1)
    }

    /// `high`, followed by the `bits` bits of `low`.
    pub(super) fn concatenate(&mut self, high: Value, low: Value, bits: usize) -> Value {
        let high = self.shift_left(high, bits);
        if self.known(high) == Some(0) {
            return low;
        }
        self.fold(high, low, |high, low| high | low)
            .unwrap_or_else(|| self.builder.ins().bor(high, low))
    }

    /// Reverses the bytes of a right-justified word of this many bits.
    pub(super) fn reverse_bytes(&mut self, word: Value, bits: usize) -> Value {
        let reversed = self.builder.ins().bswap(word);
        self.shift_right(reversed, 64 - bits)
    }

    pub(super) fn compare(&mut self, condition: IntCC, left: Value, right: Value) -> Value {
        self.builder.ins().icmp(condition, left, right)
    }

    pub(super) fn compare_to(&mut self, condition: IntCC, left: Value, right: i64) -> Value {
        self.builder.ins().icmp_imm_s(condition, left, right)
    }

    pub(super) fn load(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().load(I64, MEMORY, base, offset as i32)
    }

    pub(super) fn store(&mut self, word: Value, base: Value, offset: usize) {
        self.builder.ins().store(MEMORY, word, base, offset as i32);
    }

    pub(super) fn load_byte(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().uload8(I64, MEMORY, base, offset as i32)
    }

    /// Up to 64 bits that start `offset` bits past `base`, right-justified.
    pub(super) fn load_bits(&mut self, base: Value, offset: usize, bits: usize) -> Value {
        let span = offset % 8 + bits;
        if span > 64 {
            let (high, low) = (
                self.load_bits(base, offset, 32),
                self.load_bits(base, offset + 32, bits - 32),
            );
            return self.concatenate(high, low, bits - 32);
        }
        let (word, loaded) = match span {
            0..=8 => (self.load_byte(base, offset / 8), 8),
            _ => {
                let word = self.load(base, offset / 8);
                (self.builder.ins().bswap(word), 64)
            }
        };
        let word = self.shift_right(word, loaded - span);
        if offset.is_multiple_of(8) {
            word
        } else {
            self.low_bits(word, bits)
        }
    }

    /// Stores the whole bytes among the first of `bits` bits, and may spoil up to seven after them.
    pub(super) fn store_bits(&mut self, word: Value, bits: usize, base: Value, offset: usize) {
        if bits < 16 {
            let byte = self.shift_right(word, bits.saturating_sub(8));
            self.builder
                .ins()
                .istore8(MEMORY, byte, base, offset as i32);
        } else {
            let high = self.shift_left(word, 64 - bits);
            let swapped = self.builder.ins().bswap(high);
            self.store(swapped, base, offset);
        }
    }

    pub(super) fn load_vector(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().load(I8X16, MEMORY, base, offset as i32)
    }

    pub(super) fn splat(&mut self, byte: Value) -> Value {
        let byte = self.builder.ins().ireduce(I8, byte);
        self.builder.ins().splat(I8X16, byte)
    }

    /// The top bit of each byte, with the first byte's lowest.
    pub(super) fn top_bits(&mut self, vector: Value) -> Value {
        let mask = self.builder.ins().vhigh_bits(I32, vector);
        self.builder.ins().uextend(I64, mask)
    }

    /// Entry `index` of a table of 16-bit numbers.
    pub(super) fn look_up(&mut self, table: Value, index: Value) -> Value {
        let offset = self.shift_left(index, 1);
        let entry = self.add(table, offset);
        let entry = self.builder.ins().load(I16, MEMORY, entry, 0);
        self.builder.ins().uextend(I64, entry)
    }

    pub(super) fn scratch(&mut self, bytes: usize) -> Value {
        let slot = self.builder.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            bytes as u32,
            3,
        ));
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    pub(super) fn call(&mut self, function: *const (), arguments: &[Value]) -> Value {
        let signature = *self.signatures.entry(arguments.len()).or_insert_with(|| {
            let mut signature = Signature::new(self.builder.func.signature.call_conv);
            signature.params.resize(arguments.len(), AbiParam::new(I64));
            signature.returns.push(AbiParam::new(I64));
            self.builder.import_signature(signature)
        });
        let function = self.size(function.expose_provenance());
        let call = self
            .builder
            .ins()
            .call_indirect(signature, function, arguments);
        self.builder.inst_results(call)[0]
    }

    pub(super) fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub(super) fn start(&mut self, block: Block) {
        self.builder.switch_to_block(block);
    }

    pub(super) fn jump(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
    }

    /// Goes on if the condition holds.
    pub(super) fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.block();
        self.builder
            .ins()
            .brif(condition, next, &[], otherwise, &[]);
        self.start(next);
    }

    /// Starts a loop, and gives its head and its counter.
    pub(super) fn begin_loop(&mut self, first: Value) -> (Block, Value) {
        let head = self.block();
        let counter = self.builder.append_block_param(head, I64);
        self.builder.ins().jump(head, &[BlockArg::Value(first)]);
        self.start(head);
        (head, counter)
    }

    pub(super) fn repeat_while(&mut self, condition: Value, head: Block, counter: Value) {
        let after = self.block();
        self.builder
            .ins()
            .brif(condition, head, &[BlockArg::Value(counter)], after, &[]);
        self.start(after);
    }

    /// Copies whole vectors, so it may read and write up to two of them too far.
    pub(super) fn copy(&mut self, from: Value, to: Value, length: Value) {
        self.store_vectors(to, length, |asm, index, offset| {
            let from = index.map_or(from, |index| asm.add(from, index));
            asm.load_vector(from, offset)
        });
    }

    /// The same for bytes that start at bit `phase` of `from`.
    pub(super) fn copy_shifted(&mut self, from: Value, phase: Value, to: Value, length: Value) {
        if self.known(phase) == Some(0) {
            return self.copy(from, to, length);
        }
        // A shift by 8 would be one by 0, so this one is made in two steps.
        let rest = self.rest_of(7, phase);
        self.store_vectors(to, length, |asm, index, offset| {
            let from = index.map_or(from, |index| asm.add(from, index));
            let (high, low) = (
                asm.load_vector(from, offset),
                asm.load_vector(from, offset + 1),
            );
            let high = asm.builder.ins().ishl(high, phase);
            let low = asm.builder.ins().ushr_imm_u(low, 1);
            let low = asm.builder.ins().ushr(low, rest);
            asm.or(high, low)
        });
    }

    /// Fills whole vectors, so it may write up to two of them too far.
    pub(super) fn fill(&mut self, byte: Value, to: Value, length: Value) {
        let vector = self.splat(byte);
        self.store_vectors(to, length, |_, _, _| vector);
    }

    fn store_vectors(
        &mut self,
        to: Value,
        length: Value,
        source: impl Fn(&mut Self, Option<Value>, usize) -> Value,
    ) {
        let run = |asm: &mut Self, index: Option<Value>, bytes: usize| {
            let to = index.map_or(to, |index| asm.add(to, index));
            for offset in (0..bytes).step_by(VECTOR) {
                let vector = source(asm, index, offset);
                asm.store(vector, to, offset);
            }
        };
        if let Some(bytes @ 0..=MOST_UNROLLED) = self.known_size(length) {
            return run(self, None, bytes);
        }
        if let (0.., most @ ..=32) = self.bounds(length) {
            return run(self, None, most as usize);
        }
        let zero = self.int(0);
        let (head, index) = self.begin_loop(zero);
        run(self, Some(index), 2 * VECTOR);
        let next = self.offset(index, 2 * VECTOR);
        let more = self.compare(IntCC::SignedLessThan, next, length);
        self.repeat_while(more, head, next);
    }
}
