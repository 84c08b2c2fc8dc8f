use super::{Data, for_model, from_toml, parse};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The data on one line, in which missing values compare equal.
fn shown(data: &Data) -> String {
    let variables =
        data.iter().map(|(name, array)| format!("{name}{:?}={:?}", array.dims, array.values));
    variables.collect::<Vec<_>>().join(" ").replace(", ", ",").replace(".0", "")
}

fn read(text: &str) -> String {
    shown(&parse(text).unwrap_or_else(|error| panic!("{text}: {error:#}")))
}

fn complaint(text: &str) -> String {
    format!("{:#}", parse(text).map(|data| shown(&data)).expect_err(text))
}

#[test]
fn a_matrix_is_the_same_in_every_format() {
    let expected = "Y[2,3]=[1,4,2,NaN,3,6]";
    for text in [
        r#"{"Y": [[1, 2, 3], [4, null, 6]]}"#,
        r#"{"Y": [[true, "2", 3.0], [4, NaN, 6]]}"#,
        "Y <-\nstructure(c(1, 4, 2, NA, 3, 6), dim = 2:3)",
        "\"Y\" <- structure(c(1L, 4L, 2L, NA_integer_, 3L, 6L), .Dim = as.integer(c(2, 3)))",
        "`Y` = structure(.Data = c(1, 4, 2, NA, 3, 6), .Dim = c(2, 3), .Dimnames = list(NULL, c('a)', 'b', 'c')));",
        "list(Y = structure(c(1, 4, 2, NA, 3, 6), .Dim = c(2L, 3L)))",
        "list(Y = structure(c(1, 4, 2, NA, 3, 6), dim = c(2, 3)))",
        "Data\nlist(Y = structure(.Data = c(1.0E+00, 2, 3,\n 4, NA, 6), .Dim = c(2, 3)))",
        "data <- list(Y = matrix(c(1:4, NA, 6), ncol = 3, byrow = TRUE))",
        "Y <- array(c(1, 4, 2, NA, 3, 6), c(2, 3))",
        "Y[,1] Y[, 2]\tY[ , 3]\n1 2\t3\n  4  NA 6\nEND\n\n",
        "\"Y[,1]\",\"Y[,2]\",\"Y[,3]\"\n1,2,3\n4,,6\n",
    ] {
        assert_eq!(read(text), expected, "{text}");
    }
    let table = "Y = [[1, 2, 3], [4, nan, 6]]".parse().unwrap();
    assert_eq!(shown(&from_toml(&table).unwrap()), expected);
}

#[test]
fn three_dimensions_keep_their_order() {
    let expected = "A[2,3,2]=[1,7,3,9,5,11,2,8,4,10,6,12]";
    assert_eq!(read(r#"{"A": [[[1,2],[3,4],[5,6]], [[7,8],[9,10],[11,12]]]}"#), expected);
    assert_eq!(read("list(A = structure(.Data = 1:12, .Dim = c(2, 3, 2)))"), expected);
    let header = "A[,1,1] A[,1,2] A[,2,1] A[,2,2] A[,3,1] A[,3,2]";
    assert_eq!(read(&format!("{header}\n1 2 3 4 5 6\n7 8 9 10 11 12\nEND")), expected);
}

#[test]
fn a_table_is_the_same_however_it_was_saved() {
    for text in [
        "x,y\n1.5,1200\n-2,NA\n",
        "\"\",\"x\",\"y\"\n\"1\",1.5,1200\n\"2\",-2,NA\n",
        "\"x\" \"y\"\n\"1\" 1.5 1200\n\"2\" -2 NA\n",
        "x;y\n1,5;1.200\n−2;#N/A\n",
        "sep=;\nx;y\n1,5;1 200\n-2;\n",
        "x\ty\t\n1,5\t1200\t\n-2\t.\t\n",
        "x,y\n\"1.5\",\"1,200\"\n\"-2\",\"\"\n",
        "My study, second wave\n\n x , y \n\n1.5, 1200\n,\n-2, n/a\n,\n",
        "My study,\nx,y\n1.5,1.2e3\n-2,null",
        "# a note\nThe second wave\n   x     y\n 1.5  1200\n  -2    NA\n",
        "x[] y[]\n1.5 1200\n-2 NA\nEND",
        "x,y\n1.5,1200\n-2,NA\nSource: our survey, 2020\n",
        r#"[{"x": 1.5, "y": 1200}, {"x": -2}]"#,
        "structure(list(x = c(a = 1.5, b = -2), y = c(1200L, NA)), class = \"data.frame\", row.names = c(NA, -2L))",
    ] {
        assert_eq!(read(text), "x[2]=[1.5,-2] y[2]=[1200,NaN]", "{text}");
    }
    assert_eq!(read("Heights\nbody height\n1,5\n2,25\n"), "body.height[2]=[1.5,2.25]");
}

#[test]
fn a_space_in_one_column_groups_thousands_or_ends_a_row_name() {
    assert_eq!(read("y\n999\n1 234\n2 000 001\n"), "y[3]=[999,1234,2000001]");
    assert_eq!(read("y\n1 234\n2 456\n3 100\n"), "y[3]=[234,456,100]");
    assert_eq!(read("\"y\"\n\"7\" 234\n\"9\" 456\n"), "y[2]=[234,456]");
    assert!(complaint("y\n1 234\n3 456\n2 100\n").contains("line 2: `1 234` could be one number"));
}

#[test]
fn a_last_row_called_average_is_refused_only_if_it_is_one() {
    assert!(complaint("id,y\na,2\nb,4\nAverage,3\n").contains("line 4 holds averages"));
    assert_eq!(read("grade,y\nGood,2\nPoor,4\nAverage,9\n"), "grade[0]=[] y[3]=[2,4,9]");
    assert!(parse("grade,x,y\nGood,1,2\nPoor,3,4\nAverage,2,9\n").is_ok());
}

#[test]
fn the_rest_of_r_and_bugs() {
    assert_eq!(read("a <- 3:1 # down\nb <- numeric(0); c <- 5L"), "a[3]=[3,2,1] b[0]=[] c[1]=[5]");
    assert_eq!(read("a <- c(-Inf, 1e-1, -.5, TRUE, F)"), "a[5]=[-inf,0.1,-0.5,1,0]");
    assert_eq!(read("list(T = 2, F = rep(0:1, 2))"), "F[4]=[0,1,0,1] T[1]=[2]");
    assert_eq!(read("g <- structure(2:1, levels = c('a', 'b'), class = 'factor')"), "g[2]=[2,1]");
    assert_eq!(read("list(N = 2)\nx[]\n5\n6\nEND\n"), "N[1]=[2] x[2]=[5,6]");
    assert_eq!(shown(&from_toml(&"x.bar = 2".parse().unwrap()).unwrap()), "x.bar[1]=[2]");
}

/// The data as `model` gets them.
fn given_to(model: &str, text: &str) -> String {
    let data = parse(text).and_then(|data| for_model(data, model, ""));
    data.map_or_else(|error| format!("{error:#}"), |data| shown(&data))
}

const FRAME: &str =
    "structure(list(u = c(1, 2), v = 3:4), class = \"data.frame\", row.names = c(NA, \n-2L))";

#[test]
fn a_data_frame_is_a_matrix_where_the_model_uses_it_as_one() {
    let tibble =
        "structure(list(u = 1:2, v = c('3', '4')), class = c('tbl_df', 'tbl', 'data.frame'))";
    for frame in [FRAME, tibble, "data.frame(u = 1:2, v = 3:4)", "data.frame(m = matrix(1:4, 2))"] {
        for text in [format!("X <- {frame}"), format!("list(X = {frame})")] {
            for model in ["y ~ dnorm(X[1, 2], 1)", "y <- X %*% b", "X[1, 2] ~ dnorm(0, 1)"] {
                assert_eq!(given_to(model, &text), "X[2,2]=[1,2,3,4]", "{model}: {text}");
            }
        }
    }
    let both = format!("X <- {FRAME}\nY <- {FRAME}");
    assert_eq!(given_to("Y[1, 1] ~ dnorm(X[1, 1], 1)", &both), "X[2,2]=[1,2,3,4] Y[2,2]=[1,2,3,4]");
    assert!(given_to("y ~ dnorm(u[1], 1)", &both).contains("`u` is given twice"));
    let mixed = "u[1] ~ dnorm(X[1, 1], v[1])";
    assert_eq!(given_to(mixed, &format!("X <- {FRAME}")), "X[2,2]=[1,2,3,4] v[2]=[3,4]");
    let worded = given_to("y <- X[1, 1]", "X <- data.frame(u = 1:2, who = c('a', 'b'))");
    assert!(worded.contains("its column `who` does not hold numbers"), "{worded}");
}

#[test]
fn a_data_frame_otherwise_gives_its_columns_and_is_no_data_for_a_namesake() {
    for model in [
        "u[1] ~ dnorm(v[1], 1)",
        "d ~ dunif(1, 9)",
        "d[1] ~ dnorm(0, 1)",
        "d[1, 1] <- 2",
        "for (d in 1:2) { x[d] ~ dnorm(0, 1) }",
        "d[1, 1] ~ dnorm(0, 1)\nu[1] ~ dnorm(d[1, 1], 1)",
    ] {
        assert_eq!(given_to(model, &format!("d <- {FRAME}")), "u[2]=[1,2] v[2]=[3,4]", "{model}");
    }
    assert_eq!(given_to("n <- length(u)", &format!("u <- {FRAME}")), "u[2]=[1,2] v[2]=[3,4]");
}

#[test]
fn numbers_in_quotes_are_numbers_to_a_model_that_uses_them() {
    for (text, expected) in [
        ("p <- \"0.25\"", "p[1]=[0.25]"),
        ("list(p = c('1', NA, \" 2e1\", 'NA', NA_character_, 3))", "p[6]=[1,NaN,20,NaN,NaN,3]"),
        ("p <- structure(c('1', '2'), dim = 1:2)", "p[1,2]=[1,2]"),
        ("p <- as.numeric('4')", "p[1]=[4]"),
        ("d <- data.frame(p = c('1', '2'), id = c('7', '8'))", "id[0]=[] p[2]=[1,2]"),
        (r#"{"p": "0.25"}"#, "p[1]=[0.25]"),
        ("p <- c('1', 'a')", "p[0]=[]"),
        ("p <- '1,5'", "p[0]=[]"),
        ("p <- 'none'", "p[0]=[]"),
    ] {
        assert_eq!(given_to("m ~ dnorm(0, sum(p))", text), expected, "{text}");
    }
}

#[test]
fn formulas_and_other_code_in_attributes_are_passed_over() {
    let terms = "x <- structure(1:2, formula = y ~ a +\n  log(b) | g, labels = list(x = \"a), b\"),
        terms = structure(y ~ x, variables = quote(list(y, x)), .Environment = <environment>))";
    assert_eq!(read(terms), "x[2]=[1,2]");
    assert_eq!(read("f <- log(y) ~ x +\n  z\nn <- 2"), "f[0]=[] n[1]=[2]");
    assert_eq!(read("list(f = ~x, g = `a b` ~ 1, n = 2)"), "f[0]=[] g[0]=[] n[1]=[2]");
    assert!(complaint("x <- structure(1:2, labels = list(1").contains("the file ends"));
}

#[test]
fn hexadecimal_numbers_are_exact() {
    let text =
        "x <- c(0x1.999999999999ap-4, -0x1.8p+1, 0x0p+0, 0x1FL, 0xE, 0x0.0000000000001p-1022)";
    assert_eq!(parse(text).unwrap()["x"].values, [0.1, -3.0, 0.0, 31.0, 14.0, 5e-324]);
    assert!(complaint("x <- 0x1.g").contains("expected a number"));
}

#[test]
fn text_is_kept_as_an_empty_variable() {
    assert_eq!(read("\".RNG.name\" <- \"base::Super-Duper\"\na <- 1"), ".RNG.name[0]=[] a[1]=[1]");
    assert_eq!(read(r#"{"note": "NaN, \"NA\"", "meta": {"a": [1]}}"#), "meta[0]=[] note[0]=[]");
    assert_eq!(read("who,y\nAnn Lee,1\n\"Bo, Jr\",2\n"), "who[0]=[] y[2]=[1,2]");
}

#[test]
fn what_is_doubtful_or_wrong_is_refused_with_its_place() {
    for (text, cause) in [
        (" \n", "empty"),
        ("x,y\n1,2\n\n3\n", "line 4 should have 2 fields, like the header, but has 1"),
        ("x,y\n1,2\n3,4,5\n", "line 3 should have 2"),
        ("x,y\n1,5,2\n3,4,5\n", "line 2 should have 2"),
        ("y,who\n1,\"Ann\n2,Bo\n", "line 2 opens a quotation"),
        ("[{\"y\": [1]}]", "inside a row"),
        ("x,y\n1,2\n3,4\n5,6O\n", "line 4: `6O` in column `y`"),
        ("x,x\n1,2\n", "two columns are named `x`"),
        ("1,2\n3,4\n", "names the columns"),
        ("x\ty\n1,234\t2\n", "could be 1.234 or 1234"),
        ("x;y\n1.234;2\n", "could be 1.234 or 1234"),
        ("x;y\n1,5;2.5\n", "decimal comma"),
        ("y\n1\n\n3\n", "line 3 holds no value"),
        ("y\n\"\"\n1\n3\n", "line 2 holds no value"),
        ("id,y\na,1\nb,2\nTotal,3\n", "totals"),
        ("id,y\na,1\nb,2\nTotal,3\nSource: ours\n", "totals"),
        ("y\n1 234\n2 \n3 456\n", "line 3 should have 2"),
        ("id,y\na,1\nb,2\nGrand Total:,3\n", "totals"),
        ("\"y\",\"z\"\n\"1\",5,6\n", "a row name with no heading"),
        ("y <- rep(1:2, each = 2)\n\n", "line 1, column 24"),
        ("{\"y\": [[1, 2],\n[3]]}", "a row of 1 follows one of 2 at line 2"),
        (r#"{"y": [1, [2]]}"#, "not rectangular"),
        (r#"{"y": [[], 2]}"#, "not rectangular"),
        (r#"{"y": [1, 2, "x"]}"#, "`x` is not a number"),
        (r#"{"y": 1, "y": 2}"#, "given twice"),
        (r#"{"y": 1,}"#, "not valid JSON"),
        ("a <- 1\ny <- c(1, 2 3)", "line 2, column 13, in `y`: expected `,` or `)`"),
        ("y <- c(1,, 3)", "expected a number"),
        ("y <- 1/3", "found `/3`"),
        ("y <- rnorm(3)", "R code"),
        ("y <- structure(1:5, dim = 2:3)", "5 values do not fill an array of 2 x 3"),
        ("list(Y = structure(c(1, 2, 3, 4), .Dim = c(2, 2)))", "row by row"),
        ("d <- list(Y = structure(.Data = c(1, 2, 3, 4), .Dim = c(2, 2)))", "row by row"),
        ("list(a = 1)\nlist(a = 2)", "a file for each"),
        ("y <- 1:1e12", "limit"),
        ("d <- data.frame(y = matrix(0, 0, 1e12))", "limit"),
        ("y <- matrix(0, 1e10, 1e10)", "limit"),
        ("Y[,99999999999]\n1\n", "limit"),
        (&format!("y <- {}", "c(".repeat(1000)), "nest deeper"),
        (&format!("{{\"y\": {}", "[".repeat(1000)), "more dimensions"),
    ] {
        assert!(complaint(text).contains(cause), "{text}: {}", complaint(text));
    }
}

const PIECES: &str = "x é list( c( structure( matrix( rep( .Data= .Dim= dim= ) , ; : <- = 0 1 2 -3 1e \
    .5 NA \" ' { } [ ] [] [,2] \"x\": null END # \n \t";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_refused_or_gives_whole_arrays(
        start in prop::sample::select(vec!["", "x <- ", "list(x=", "{\"x\":", "x,y\n", "x[] y"]),
        pieces in prop::collection::vec(
            prop::sample::select(PIECES.split(' ').chain([" "]).collect::<Vec<_>>()), 0..12),
    ) {
        for array in parse(&(start.to_owned() + &pieces.concat())).unwrap_or_default().values() {
            prop_assert_eq!(array.dims.iter().product::<usize>(), array.values.len());
        }
    }

    #[test]
    fn numbers_are_read_exactly(values in prop::collection::vec(prop::num::f64::NORMAL, 1..6)) {
        let join = |gap| values.iter().map(|v| format!("{v:e}")).collect::<Vec<_>>().join(gap);
        for text in [
            format!("{{\"y\": [{}]}}", join(",")),
            format!("y <- c({})", join(", ")),
            format!("y\n{}", join("\n")),
            format!("n;y\n1;{}", join("\n1;").replace('.', ",")),
        ] {
            prop_assert_eq!(&parse(&text).unwrap()["y"].values, &values);
        }
    }
}
