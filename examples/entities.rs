//! Game entities with properties, moved by a script that does arithmetic on the host's vectors.

use odc::{Engine, Host, HostType, Operator};

const BEHAVIOUR: &str = r#"
def update(ball, seconds) {
    ball.velocity += vector(0, -10) * seconds;
    ball.position += ball.velocity * seconds;
    if (ball.position.y < 0) { ball.velocity = -ball.velocity; ball.thud(); }
}
for (frame in 0..4) { update(ball, 0.5); print(f"{ball.name} is at {ball.position}"); }"#;

#[derive(Clone, Copy)]
struct Vector(f64, f64);

struct Entity {
    name: String,
    position: Vector,
    velocity: Vector,
}

struct Sounds(Vec<String>);

fn main() -> odc::Result<()> {
    let mut engine = Engine::new();
    engine.register_fn("vector", |x: f64, y: f64| Host(Vector(x, y)));
    engine.register_type(
        HostType::<Vector>::new("Vector")
            .getter("x", |v| v.0)
            .getter("y", |v| v.1)
            .operator(Operator::Add, |a: &Vector, b: &Vector| Host(Vector(a.0 + b.0, a.1 + b.1)))
            .operator(Operator::Multiply, |v: &Vector, k: f64| Host(Vector(v.0 * k, v.1 * k)))
            .negation(|v| Host(Vector(-v.0, -v.1)))
            .display(|v| format!("({}, {})", v.0, v.1)),
    );
    engine.register_type(
        HostType::<Entity>::new("Entity")
            .getter("name", |entity| entity.name.clone())
            .getter("position", |entity| Host(entity.position))
            .setter("position", |entity: &mut Entity, to: &Vector| entity.position = *to)
            .getter("velocity", |entity| Host(entity.velocity))
            .setter("velocity", |entity: &mut Entity, to: &Vector| entity.velocity = *to)
            .method("thud", |entity: &Entity, sounds: &mut Sounds| sounds.0.push(format!("{} thuds", entity.name))),
    );
    engine.set(
        "ball",
        Host(Entity { name: "the ball".into(), position: Vector(0.0, 5.0), velocity: Vector(1.0, 0.0) }),
    )?;

    let mut sounds = Sounds(Vec::new());
    engine.lend_state(&mut sounds, |context| context.eval::<()>(BEHAVIOUR))?;
    println!("{}", sounds.0.join(", "));
    Ok(())
}
