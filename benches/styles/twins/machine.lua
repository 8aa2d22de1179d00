local function run(code, memory)
  local stack, top, pc = {}, 0, 1
  while true do
    local op, operand = code[pc], code[pc + 1]
    pc = pc + 2
    if op == 0 then top = top + 1; stack[top] = operand
    elseif op == 1 then top = top + 1; stack[top] = memory[operand + 1]
    elseif op == 2 then memory[operand + 1] = stack[top]; top = top - 1
    elseif op == 3 then top = top - 1; stack[top] = stack[top + 1] + stack[top]
    elseif op == 4 then top = top - 1; stack[top] = stack[top + 1] * stack[top]
    elseif op == 5 then stack[top] = stack[top] % operand
    elseif op == 6 then top = top - 1; if stack[top + 1] < operand then pc = 1 end
    else return memory[2] end
  end
end
print(run({1, 1, 0, 31, 4, 0, 1, 0, 3, 0, 5, 1000003, 2, 1, 1, 0, 0, 1, 3, 0, 2, 0, 1, 0, 6, 4000000, 7, 0}, {0, 0}))
