function run(code, memory) {
  const stack = [];
  let pc = 0;
  for (;;) {
    const op = code[pc], operand = code[pc + 1];
    pc += 2;
    if (op === 0) stack.push(operand);
    else if (op === 1) stack.push(memory[operand]);
    else if (op === 2) memory[operand] = stack.pop();
    else if (op === 3) stack.push(stack.pop() + stack.pop());
    else if (op === 4) stack.push(stack.pop() * stack.pop());
    else if (op === 5) stack.push(stack.pop() % operand);
    else if (op === 6) { if (stack.pop() < operand) pc = 0; }
    else return memory[1];
  }
}
console.log(run([1, 1, 0, 31, 4, 0, 1, 0, 3, 0, 5, 1000003, 2, 1, 1, 0, 0, 1, 3, 0, 2, 0, 1, 0, 6, 4000000, 7, 0], [0, 0]));
