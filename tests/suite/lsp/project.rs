//! The language server in a project.

use super::client::Client;
use serde_json::{Value, json};

fn files_of(locations: &Value) -> Vec<&str> {
    locations
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["uri"].as_str().unwrap().rsplit('/').next().unwrap())
        .collect()
}

#[test]
fn names_reach_across_the_project() {
    let mut client = Client::with("let%test \"t\" = Parse.width = Shapes.side");
    let manifest = client.folder.path().join("motif.toml");
    std::fs::write(&manifest, "name = \"a\"\ndependencies.shapes.path = \"shapes\"").unwrap();
    client.save("shapes/src/shapes", "let side = 1");
    client.save("src/parse", "let width = Shapes.side");
    client.save("tests/deep/parse_test", "let%test _ = Parse.width = 1");
    assert!(client.diagnostics("main").is_empty());
    assert_eq!(client.at("definition", "Parse.‸width")["uri"], client.uri("src/parse"));
    assert_eq!(client.at("definition", "Shapes.‸side")["uri"], client.uri("shapes/src/shapes"));
    assert_eq!(
        files_of(&client.at("references", "Shapes.‸side")),
        ["main.motif", "shapes.motif", "parse.motif"]
    );
    let mut rename = |around: &str| {
        let mut params = client.point(around);
        params["newName"] = "size".into();
        client.request("textDocument/rename", params)
    };
    let (own, foreign) = (rename("Parse.‸width"), rename("Shapes.‸side"));
    assert_eq!(
        client.edited("tests/deep/parse_test", &own["result"]),
        "let%test _ = Parse.size = 1"
    );
    assert_eq!(client.edited("src/parse", &own["result"]), "let size = Shapes.side");
    assert!(foreign["error"]["message"].as_str().unwrap().contains("another project"));

    std::fs::write(
        &manifest,
        "name = \"a\"\ndependencies.shapes = { git = \"shapes\", rev = \"v1\" }",
    )
    .unwrap();
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": []}));
    client.diagnostics("main");
    let found = &client.published[&client.uri("motif").replace("motif.motif", "motif.toml")][0];
    assert!(found["message"].as_str().unwrap().starts_with("`shapes` has not been fetched"));
}
