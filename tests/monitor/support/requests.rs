//! Administration that rdkafka does not offer, written in Kafka's wire protocol.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::broker::Broker;

const CREATE_ACLS: [i16; 2] = [30, 1];
const ALTER_CLIENT_QUOTAS: [i16; 2] = [49, 0];
const ONE: &[u8] = &1i32.to_be_bytes();

fn string(text: &str) -> Vec<u8> {
    [&(text.len() as i16).to_be_bytes(), text.as_bytes()].concat()
}

/// Makes a request about one thing, and checks that it succeeded.
fn request(broker: &Broker, [key, version]: [i16; 2], body: &[&[u8]]) {
    let request =
        [&key.to_be_bytes(), &version.to_be_bytes(), ONE, &string("test"), ONE, &body.concat()].concat();
    let mut stream = TcpStream::connect(&broker.address).unwrap();
    stream.write_all(&[&(request.len() as i32).to_be_bytes(), &request[..]].concat()).unwrap();
    // The size, the correlation id, the throttle time, the number of results, and the first error code.
    let mut answer = [0; 18];
    stream.read_exact(&mut answer).unwrap();
    assert_eq!(answer[16..], [0, 0], "request {key} failed");
}

/// Lets the user `alibi` do something. A name that ends in `*` is a prefix.
pub fn allow(broker: &Broker, resource: &str, name: &str, operation: &str) {
    let code = |codes: &[(&str, u8)], name: &str| codes.iter().find(|code| code.0 == name).expect(name).1;
    let resource = code(&[("Topic", 2), ("Group", 3), ("Transactional id", 5)], resource);
    let operation = code(
        &[("Read", 3), ("Write", 4), ("Create", 5), ("Describe", 8), ("DescribeConfigs", 10)],
        operation,
    );
    let (literal, prefixed, allowed) = (3, 4, 3);
    let (name, pattern) = name.strip_suffix('*').map_or((name, literal), |prefix| (prefix, prefixed));
    let (user, host) = (string("User:alibi"), string("*"));
    request(
        broker,
        CREATE_ACLS,
        &[&[resource], &string(name), &[pattern], &user, &host, &[operation, allowed]],
    );
}

pub fn limit_production(broker: &Broker, client: &str, bytes_per_second: f64) {
    let entity = [ONE, &string("client-id"), &string(client)].concat();
    let (removes, only_validates) = (0, 0);
    let change = [ONE, &string("producer_byte_rate"), &bytes_per_second.to_be_bytes(), &[removes]].concat();
    request(broker, ALTER_CLIENT_QUOTAS, &[&entity, &change, &[only_validates]]);
}
